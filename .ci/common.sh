# Shared by the checks of how owlgrid is shipped. Each works in a folder of its own, outside the
# checkout. They need the development environment in .venv, or wherever VENV says.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
tools=$(cd "$root" && cd "${VENV:-.venv}/bin" && pwd)
scratch=$(mktemp -d)
server=

clean_up() {
  if [ -n "$server" ]; then kill "$server" && wait "$server"; fi
  rm -rf "$scratch"
}
trap clean_up EXIT
cd "$scratch"

# Starts a server on a free loopback port, and sets $address. It is the checkout's, unless the
# argument names another folder of programs.
start_server() {
  "${1:-$tools}/owlgrid" serve --listen 127.0.0.1:0 --workers 1 2>server.log &
  server=$!
  for _ in $(seq 600); do
    address=$(sed -n '/"listening"/s/.*"address": "\([^"]*\)".*/\1/p' server.log)
    if [ -n "$address" ]; then return; fi
    kill -0 "$server" || break
    sleep 0.1
  done
  cat server.log
  return 1
}
