PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LOWEST := $(VENV)/lowest
NATIVE := pyproject.toml CMakeLists.txt $(shell find kernels -type f)
CPP_SOURCES = $(shell find kernels tests -name '*.[ch]pp' -o -name '*.cu' -o -name '*.cuh')
REQUIREMENTS := $(PYTHON) .ci/requirements.py
PACKAGES := -c 'import sysconfig; print(sysconfig.get_path("platlib"))'
COMMA := ,

# Without cached bytecode, every start of gpudec compiles its Python again.
unexport PYTHONDONTWRITEBYTECODE

# $(call install_checked,ENVIRONMENT,EXTRAS) builds with -Werror. The build tools and the objects stay in the
# environment, so that the next build compiles only what changed.
define install_checked
$(REQUIREMENTS) build > $1/build.txt
$1/bin/pip install --quiet --requirement $1/build.txt cmake ninja
$1/bin/pip install --quiet --no-compile --no-build-isolation -C build-dir=$1/build -C cmake.define.GPUDEC_WERROR=ON --editable '.[$2]'
endef

.PHONY: demo docs format test test-types test-lowest test-lowest-if-possible test-gpu paper clean
.PRECIOUS: %/bin/pip $(VENV)/cuda%/.installed

demo: $(VENV)/.product
	mkdir -p demo
	$(BIN)/gpudec sweep standard-tb-v6-m10 --snr 3.75:9.25:0.5 --estimate -o demo/run.h5
	$(BIN)/gpudec plot demo/run.h5 --bounds -o demo/fer.png

docs: $(VENV)/.docs
	$(BIN)/mkdocs build

format: $(VENV)/.dev
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(CPP_SOURCES)

test: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@echo clang-format; $(BIN)/clang-format --dry-run --Werror $(CPP_SOURCES)
	$(MAKE) --no-print-directory --jobs 2 test-types test-lowest-if-possible
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

test-types: $(VENV)/.dev
	$(BIN)/mypy

test-lowest-if-possible: $(VENV)/.dev
	@if $(BIN)/python .ci/requirements.py python; then $(MAKE) --no-print-directory test-lowest; fi

test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/python -m pytest --quiet --disable-warnings tests/test_smoke.py tests/promises

# CuPy's packages for CUDA 12 and 13 exclude each other, so each has an environment. CUDA=12 overrides the choice.
test-gpu:
	@cuda=$(or $(CUDA),$$($(REQUIREMENTS) cuda)) && $(MAKE) --no-print-directory test-cuda$$cuda

test-cuda%: $(VENV)/cuda%/.installed
	$(<D)/bin/pytest -m gpu

paper: $(VENV)/.product
	$(BIN)/python -m experiments.paper

clean:
	rm -rf $(VENV) build dist demo site

%/bin/pip:
	$(PYTHON) -m venv $*

$(VENV)/.product: $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.docs: $(NATIVE) | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable '.[docs]'
	touch $@ $(VENV)/.product

$(VENV)/.dev: $(NATIVE) | $(BIN)/pip
	$(call install_checked,$(VENV),dev)
	touch $@ $(VENV)/.product $(VENV)/.docs

$(VENV)/cuda%/.installed: $(NATIVE) | $(VENV)/cuda%/bin/pip
	$(call install_checked,$(@D),test$(COMMA)cuda$*)
	touch $@

# It borrows the native modules of the development build.
$(LOWEST)/.installed: pyproject.toml .ci/requirements.py | $(VENV)/.dev
	$(BIN)/python -m venv --clear --without-pip $(LOWEST)
	$(REQUIREMENTS) lowest > $(LOWEST)/pins.txt
	$(BIN)/pip --python $(LOWEST)/bin/python install --quiet --no-compile --only-binary :all: \
		--requirement $(LOWEST)/pins.txt cmake ninja hypothesis pytest
	ln -s "$$($(BIN)/python $(PACKAGES))/gpudec" "$$($(LOWEST)/bin/python $(PACKAGES))"
	touch $@
