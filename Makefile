# make            the libraries and the command, in target/release/
# make run        a Fortran transient through the shared library
# make test       the Rust, C, Fortran, MPI and documentation tests
# make test-arm   the kernel and solver tests on NEON, under an emulator
# make test-tsan  the threaded kernels under ThreadSanitizer
# make bench      the race against hypre, PETSc and SPARSKIT; SECTIONS="small transient" runs a part
# make install    into PREFIX (/usr/local), under DESTDIR
# make dist       the source, offline and binary archives, in target/
# make header, make module, make docs, make compat     write the generated files anew
#
# `make` and `make install` install no tool. The others install what they lack, unless INSTALL_TOOLS=no.

ifeq ($(origin FC),default)
FC = gfortran
endif
INSTALL_TOOLS ?= $(if $(filter-out all main library legacy install clean,$(MAKECMDGOALS)),yes,no)
export FC INSTALL_TOOLS
CFLAGS ?= -O2
FFLAGS ?= -O2
PROFILE ?= release

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
LIB := $(abspath $(or $(CARGO_TARGET_DIR),target))/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
OUT ?= target/programs
SCRIPTS := support/scripts
NEED := $(SCRIPTS)/need
FYPP := PYTHONPATH=target/tools/fypp python3 -m fypp -m re -m pathlib -l 120
MODULES := include/ilucg_mod.f90 mpi/ilucg_mpi_mod.f90

.PHONY: all main library run header module check-module docs compat check-compat clean
# The main library needs no Fortran compiler; only the legacy one does.
all: main
	@if $(NEED) fortran; then $(MAKE) --no-print-directory legacy; else echo "libilucg_legacy was not built."; fi

main:
	@$(NEED) cargo
	cargo build --profile $(PROFILE) --workspace

# libilucg.so alone. Beside the command it has other features, so once that is built this keeps to them.
ifeq ($(wildcard $(LIB)/ilucg)$(filter-out run library,$(MAKECMDGOALS)),)
library:
	@$(NEED) cargo
	cargo rustc --profile $(PROFILE) --lib --no-default-features --crate-type cdylib
else
library: main
endif

# The module is compiled meanwhile, on the core that cargo leaves idle for a time.
run:
	@$(NEED) cargo fortran
	@nice -n 19 $(MAKE) -s $(MODULE) & $(MAKE) --no-print-directory library && wait $$!
	@$(MAKE) --no-print-directory -o library $(OUT)/examples-fortran/transient
	@$(OUT)/examples-fortran/transient

header:
	cargo test --release --workspace --test rust -- --ignored write_the_header

module:
	@$(NEED) pip fypp
	for file in $(MODULES); do $(FYPP) src/fortran/$$(basename $$file .f90).fypp $$file || exit 1; done

check-module:
	@$(NEED) pip fypp
	for file in $(MODULES); do $(FYPP) src/fortran/$$(basename $$file .f90).fypp | diff -u $$file - || exit 1; done

docs:
	cargo test --release --workspace --test rust -- --ignored write_the_page

check-compat compat: all $(LIB)/install/libilucg.so
	$(SCRIPTS)/check-compat $(LIB) $(if $(filter compat,$@),--record)

clean:
	rm -rf target

include $(addprefix support/make/,legacy.mk programs.mk test.mk bench.mk install.mk dist.mk)
