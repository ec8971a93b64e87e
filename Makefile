VENV ?= .venv
export VENV
BIN := $(VENV)/bin
READY := $(VENV)/route
# NumPy's type hints change with its version, so only the newest stack is held to them.
WITHOUT_HINTS := --no-site-packages --ignore-missing-imports

.PHONY: setup run test lint bench meshes

# Asking for another route than the one installed builds the environment again.
ifneq ($(FEM_SWIMMER_ROUTE),)
ifneq ($(FEM_SWIMMER_ROUTE),$(shell cat $(READY) 2>/dev/null))
.PHONY: $(READY)
endif
endif

setup: $(READY)
	@echo "$(VENV) is ready, with DOLFINx by the route '$$(cat $(READY))'."

$(READY): pyproject.toml
	scripts/setup.sh

run: $(READY)
	$(BIN)/fem-swimmer run $(ARGS)

test: $(READY)
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: $(READY)
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy $$([ "$$(cat $(READY))" = wheel ] || echo $(WITHOUT_HINTS))

bench: $(READY)
	$(BIN)/python benchmarks/run.py $(ARGS)

# Needs Gmsh. The meshes are kept in git, so that nothing else does.
meshes:
	cd meshes && for source in *.geo; do gmsh -v 2 -1 -format msh41 $$source; done
	cd tests/data/meshes && sh make.sh
