// Shows an SVG title at once. Without scripts, the browser shows the same text after a pause.
const tooltip = document.getElementById("tooltip");

for (const title of document.querySelectorAll("svg g > title")) {
  const subject = title.parentNode;
  subject.addEventListener("pointerenter", () => {
    tooltip.textContent = title.textContent;
    tooltip.hidden = false;
    title.remove();
  });
  subject.addEventListener("pointerleave", () => {
    tooltip.hidden = true;
    subject.prepend(title);
  });
}

document.addEventListener("pointermove", ({ clientX, clientY }) => {
  const { clientWidth, clientHeight } = document.documentElement;
  const place = (pointer, size, room) =>
    `${Math.max(pointer + 16 + size > room ? pointer - 16 - size : pointer + 16, 0)}px`;
  tooltip.style.left = place(clientX, tooltip.offsetWidth, clientWidth);
  tooltip.style.top = place(clientY, tooltip.offsetHeight, clientHeight);
});
