PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CONSLAW := $(BIN)/conslaw
UV := $(BIN)/uv
# pip would write the bytecode on one core. A dependency may ship a file that does not compile.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile --editable
COMPILE := $(BIN)/python -m compileall -qq -j 0 $(VENV)/lib src cli || true
# The environments of `make test-lowest` and `make demo-aarch64`.
LOWEST := $(VENV)/lowest
LOWEST_TESTS := tests/test_pages.py tests/studies/test_cluster.py
ARM := $(VENV)/aarch64
ARM_CPU ?= neoverse-n1
# Where `make paper` writes, and the format of its figures: png, pdf or svg.
RESULTS ?= results
FORMAT ?= png

.DEFAULT_GOAL := help
.DELETE_ON_ERROR:
.PHONY: help demo sweep paper table1 table2 table3 table4 figures gallery pictures docs test mutants test-lowest \
	demo-aarch64 lint bench bench-quick clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9 -]+:.*## / {printf "  %-28s %s\n", $$1, $$2}' $(MAKEFILE_LIST)

demo: $(VENV)/.run ## Set up, then run the paper's best BBM scheme on a solitary wave
	$(CONSLAW) run configs/demo.yaml

sweep: $(VENV)/.run ## Run or continue a sweep: make sweep CONFIG=FILE [ARGS=...]
	$(if $(CONFIG),,$(error name a config, as in: make sweep CONFIG=configs/paper/table1.yaml))
	$(CONSLAW) sweep "$(CONFIG)" $(ARGS)

paper: table1 table2 table3 table4 figures ## Regenerate the paper's tables and figures in results/

table1 table2 table3 table4: table%: $(RESULTS)/table%.md ## One table, with the printed values beside ours
	@cat $<

FIGURES := bbm-error-growth bbm-wave bbm-wave-crest bbm-two-waves bbm-two-waves-crest \
	bbm-two-waves-slow bbm-two-waves-wake nls-error-growth nls-soliton nls-soliton-crest \
	nls-breather nls-breather-profile nls-breather-tuned nls-breather-parts
figures: $(FIGURES:%=$(RESULTS)/%.$(FORMAT)) ## The paper's figures alone; FORMAT=pdf for print

gallery: $(VENV)/.run ## Run every example, and redraw the gallery
	$(BIN)/python docs/tools/gallery.py

pictures: $(VENV)/.run ## Redraw the pictures of the README and the tutorial
	$(BIN)/python docs/tools/transcript.py

docs: $(VENV)/.docs ## Build the manual as a site: open build/docs/index.html
	$(BIN)/python docs/tools/reference.py
	$(BIN)/sphinx-build --quiet --fresh-env --nitpicky --fail-on-warning --conf-dir docs/site \
		--doctree-dir build/doctrees . build/docs

test: $(VENV)/.dev ## Run the tests
	$(BIN)/pytest -q -n auto

mutants: $(VENV)/.dev ## Judge `conslaw check` on 2,000 mutated scheme files (ten minutes)
	$(BIN)/python tests/scheme_mutants.py 2000

test-lowest: $(LOWEST)/.installed ## Run the README and tutorial with the oldest dependencies that are allowed
	$(LOWEST)/bin/pytest -q -m lowest $(LOWEST_TESTS)

demo-aarch64: $(ARM)/.installed ## Run the demo on emulated 64-bit ARM (needs qemu-user and mmdebstrap)
	$(UV) pip install --quiet --target $(ARM)/packages --python-version 3.11 \
		--python-platform aarch64-manylinux_2_36 --reinstall-package conslaw .
	CONSLAW_CACHE=$(ARM)/cache PYTHONPATH=$(ARM)/packages \
		qemu-aarch64 -cpu $(ARM_CPU) -L $(ARM)/debian $(ARM)/debian/usr/bin/python3.11 \
		-m conslaw run $(or $(CONFIG),configs/demo.yaml) --output $(ARM)/demo.h5 --force

lint: $(VENV)/.dev ## Run ruff on all code, and mypy and import-linter on the source
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.bench ## Measure speed and memory, against fair rivals (half an hour)
	$(BIN)/python -m benchmarks

bench-quick: $(VENV)/.bench ## The headline figures alone (five minutes)
	$(BIN)/python -m benchmarks --quick

clean: ## Remove the environment and build leftovers (results stay)
	rm -rf $(VENV) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

# The runs behind the paper. Their folder is make's own: a sweep is emptied and run afresh when its
# config or the code changes, so that a table never shows a stale row.
RUNS := $(RESULTS)/paper
CODE := $(VENV)/.run Makefile $(wildcard cli/*.py src/conslaw/*.py src/conslaw/*/*.py src/conslaw/*/*/*.py src/conslaw/*/*/*/*.py schemes/*/*.yaml)
.PRECIOUS: $(RUNS)/%.done

$(RUNS)/%.done: configs/paper/%.yaml $(CODE)
	@rm -rf $@ $(RUNS)/$*
	$(CONSLAW) sweep $< --out $(RUNS)/$* > /dev/null
	@touch $@

# Table 4's reference as a run of its own, since a result keeps only its reference's last frame.
$(RUNS)/breather.h5: configs/paper/table4.yaml $(CODE)
	$(CONSLAW) run $< --output $@ --force --set sweep=null --set reference=null \
		--set 'scheme=HBVM(6,3)' --set grid.dx=0.0125 --set time.dt=0.05 --set output.every=0.1 > /dev/null

$(RESULTS)/table%.md: $(RUNS)/table%.done configs/paper/tables.csv
	$(CONSLAW) report $(RUNS)/table$* --expected configs/paper/tables.csv --where table=$* \
		--out $@ > /dev/null

# $(call figure,NAME,SWEEP,MEMBERS,OPTIONS) draws some members of a sweep, or all if none is named.
PLOT := $(CONSLAW) plot --dpi 150
define figure
$(RESULTS)/$(1).$(FORMAT): $(RUNS)/$(2).done
	$(PLOT) $(or $(3:%=$(RUNS)/$(2)/%.h5),$(RUNS)/$(2)) $(4) --out $$@ > /dev/null
endef

TWO_WAVES := MC6_0.42 LS PB EC10_0
$(eval $(call figure,bbm-error-growth,bbm-error-growth,,-k error -k invariants))
$(eval $(call figure,bbm-wave,table1,EC10_-32,))
$(eval $(call figure,bbm-wave-crest,table1,EC10_-32 LS EC10_0,-k profile --x-range -1 1))
$(eval $(call figure,bbm-two-waves,table2,MC6_0.42,))
$(eval $(call figure,bbm-two-waves-crest,table2,$(TWO_WAVES),-k profile --x-range -53.5 -50.5))
$(eval $(call figure,bbm-two-waves-slow,table2,$(TWO_WAVES),-k profile --x-range -15 -11))
$(eval $(call figure,bbm-two-waves-wake,table2,$(TWO_WAVES),-k profile --x-range 0 60))
$(eval $(call figure,nls-error-growth,nls-error-growth,,-k error -k invariants))
$(eval $(call figure,nls-soliton,table3,EC6_0.132,))
$(eval $(call figure,nls-soliton-crest,table3,EC6_0.132 MoL-M MS,-k profile --x-range 4 6))
$(eval $(call figure,nls-breather-profile,table4,EC6_0.052 MoL-M HBVM_2_1,-k profile))
$(eval $(call figure,nls-breather-tuned,table4,EC6_0.052 EC6_0,-k profile))
$(eval $(call figure,nls-breather-parts,table4,EC6_0.052 EC6_0,-k profile --field u --field v))

$(RESULTS)/nls-breather.$(FORMAT): $(RUNS)/breather.h5
	$(PLOT) $< -k spacetime --out $@ > /dev/null

# Each stamp needs the one before it, so that `make -j` never runs two installs at once.
$(VENV)/.run: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "conslaw needs Python 3.11 or later: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) .
	$(COMPILE)
	@touch $@

$(VENV)/.dev: $(VENV)/.run
	$(INSTALL) '.[dev,dask]'
	$(COMPILE)
	@touch $@

$(VENV)/.docs: $(VENV)/.dev
	$(INSTALL) '.[docs]'
	$(COMPILE)
	@touch $@

$(VENV)/.bench: $(VENV)/.dev
	$(INSTALL) '.[bench]'
	$(COMPILE)
	@touch $@

# Only conslaw's own requirements are old; the test tools come second, and replace none of them.
$(LOWEST)/.installed: $(VENV)/.dev
	$(UV) venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip install --python $(LOWEST) --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra dask --extra xarray
	$(UV) pip install --quiet --python $(LOWEST) --editable . hypothesis pytest
	@touch $@

# Debian's Python for ARM, unpacked into a folder; nothing is installed on the system.
$(ARM)/.installed: $(VENV)/.dev
	rm -rf $(ARM) && mkdir $(ARM)
	mmdebstrap --quiet --variant=extract --architectures=arm64 --include=python3,libstdc++6 \
		bookworm $(ARM)/debian
	@touch $@
