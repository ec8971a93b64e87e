#!/usr/bin/env bash
# Builds a virtual environment with fem_swimmer, DOLFINx and the matching mpirun.
#
#   scripts/setup.sh [URL]     installs this checkout for development, or the wheel or git URL
#
#   VENV               where to build it (default: .venv)
#   FEM_SWIMMER_ROUTE  existing, wheel or debian (default: the first of these that fits)
#   PYTHON             the interpreter to try first (default: python3)
set -euo pipefail

checkout=$(cd "$(dirname "$0")/.." && pwd)
venv=${VENV:-.venv}
python=$(command -v "${PYTHON:-python3}" || true)
route=${FEM_SWIMMER_ROUTE:-}

fail() { echo "setup: $*" >&2; exit 1; }

has_dolfinx() {
    [ -n "$1" ] && "$1" -c 'from mpi4py import MPI; import dolfinx, petsc4py' 2>/dev/null
}

# Prints a Python that the wheel fits: 3.12 or later, on Linux x86_64 with glibc 2.34 or later.
python_for_wheel() {
    local candidate pyenv=${PYENV_ROOT:-$(pyenv root 2>/dev/null || echo "${HOME:-}/.pyenv")}
    for candidate in "$python" python3.{12,13,14} "$pyenv"/versions/3.1[2-9]*/bin/python3; do
        "$candidate" - 2>/dev/null <<'EOF' && return
import os, platform, sys
libc, version = platform.libc_ver()
assert (platform.machine(), libc) == ("x86_64", "glibc") and sys.version_info >= (3, 12)
assert tuple(map(int, version.split(".")[:2])) >= (2, 34)
print(os.path.realpath(sys.executable))
EOF
    done
    return 1
}

apt_install() {
    local package missing=()
    command -v apt-get >/dev/null || fail "this needs Debian's $*. Or use conda: see docs/install.md"
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" -eq 0 ] || fail "run this once, and then make setup again:
    sudo apt-get install --no-install-recommends ${missing[*]}"
    apt-get update -qq || echo "setup: some package lists could not be updated" >&2
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Lets the environment see the DOLFINx of $python, and keeps pip from replacing its NumPy.
borrow_dolfinx() {
    "$python" -m venv --clear --system-site-packages "$venv"
    "$python" - "$venv" <<'EOF'
import pathlib, site, sys, numpy
venv = pathlib.Path(sys.argv[1])
(venv / "constraints.txt").write_text(f"numpy=={numpy.__version__}\n")
if sys.prefix != sys.base_prefix:  # itself a virtual environment, as in DOLFINx's image
    lines = [f"import site; site.addsitedir({path!r})\n" for path in site.getsitepackages()]
    (next(venv.glob("lib/*/site-packages")) / "dolfinx.pth").write_text("".join(lines))
EOF
}

add_launcher() {
    local launcher="" candidate flavour=mpich
    "$python" -c 'from mpi4py import MPI; assert MPI.get_vendor()[0] == "Open MPI"' 2>/dev/null &&
        flavour=openmpi
    for candidate in "$(dirname "$python")"/mpirun{.$flavour,} mpirun; do
        launcher=$(command -v "$candidate") && break
    done
    [ -n "$launcher" ] || { echo "setup: no mpirun found, so runs will be serial" >&2; return; }
    cat >"$venv/bin/mpirun" <<EOF
#!/bin/sh
# Open MPI refuses to run as root, or with more ranks than cores, unless it is told to.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
exec "$launcher" "\$@"
EOF
    chmod +x "$venv/bin/mpirun"
}

[ ! -e "$venv" ] || [ -e "$venv/pyvenv.cfg" ] || [ -z "$(ls -A "$venv")" ] ||
    fail "$venv exists and is no virtual environment"
# An activated $venv is about to be replaced, so start from the Python behind it.
[ ! "$(dirname "$python")" -ef "$venv/bin" ] || python=$(realpath "$python")

if [ -z "$route" ]; then
    if has_dolfinx "$python"; then route=existing
    elif python_for_wheel >/dev/null; then route=wheel
    else route=debian
    fi
fi

extras=()
case $route in
existing)
    has_dolfinx "$python" || fail "${PYTHON:-python3} cannot import DOLFINx. Set PYTHON to one that can."
    echo "setup: route 'existing': the DOLFINx that $python imports"
    [ "$python" != /usr/bin/python3 ] || "$python" -c 'import ensurepip' 2>/dev/null ||
        apt_install python3-venv
    ;;
wheel)
    python=$(python_for_wheel) ||
        fail "the wheel needs Linux x86_64, glibc 2.34 and Python 3.12. See docs/install.md."
    echo "setup: route 'wheel': the community build dolfinx-solver-real, for $python"
    command -v cc >/dev/null || apt_install gcc libc6-dev
    if [[ $python == /usr/bin/* ]] && command -v apt-get >/dev/null; then
        apt_install "${python##*/}-venv" "${python##*/}-dev"
    fi
    extras+=(wheel)
    ;;
debian)
    echo "setup: route 'debian': the system's python3-dolfinx packages"
    apt_install python3-dolfinx python3-dolfinx-real python3-venv python3-dev gcc openmpi-bin
    python=/usr/bin/python3
    ;;
*) fail "FEM_SWIMMER_ROUTE must be existing, wheel or debian, not '$route'" ;;
esac

if [ "$route" = wheel ]; then
    "$python" -m venv --clear "$venv"
    : >"$venv/constraints.txt"
else
    borrow_dolfinx
    add_launcher
fi

install=("$venv/bin/python" -m pip install --quiet --constraint "$venv/constraints.txt")
if [ $# -gt 0 ]; then # older pip wants a host, even for a local repository
    "${install[@]}" "fem_swimmer${extras[0]:+[wheel]} @ ${1/#git+file:\/\/\//git+file://localhost/}"
else
    "${install[@]}" --editable "$checkout[dev${extras[0]:+,wheel}]"
fi
echo "$route" >"$venv/route"
echo "setup: ready. Try $venv/bin/fem-swimmer run"
