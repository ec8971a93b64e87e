#!/usr/bin/env bash
# Installs the package away from the checkout, as a user would, and runs the main job there.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
tools=$(cd "${VENV:-.venv}" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

swims() {
    "$1/bin/fem-swimmer" run --json "${@:2}" | "$1/bin/python" -c '
import json, sys
displacement = json.load(sys.stdin)["displacement"]
assert abs(displacement / -1.354939818e-6 - 1) < 1e-4, displacement'
}

"$tools/bin/python" -m build --wheel --outdir dist "$checkout" >/dev/null
wheel=$(realpath dist/*.whl)

echo "check-install: without DOLFINx"
"$tools/bin/python" -m venv bare
bare/bin/pip install --quiet "$wheel"
swims bare --set solver.method=exact
if env -u PYTHONPATH bare/bin/fem-swimmer run --out refused 2>message; then
    echo "check-install: this Python brings its own DOLFINx, so the refusal was not checked"
else
    grep -q "make setup" message
    [ ! -e refused ]
fi

for source in "file://$wheel" "git+file://$checkout"; do
    echo "check-install: from ${source%%:*}"
    VENV=installed FEM_SWIMMER_ROUTE=$(cat "$tools/route") "$checkout/scripts/setup.sh" "$source"
    swims installed
done
echo "check-install: passed"
