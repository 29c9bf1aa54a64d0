"""owlgrid inside tools that place turbines. Each module needs the extra of its own name."""
