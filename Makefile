# make            the libraries and the command, in target/release/
# make run        a Fortran transient through the shared library
# make test       the Rust, C, Fortran, MPI and documentation tests
# make bench      the race against hypre, PETSc and SPARSKIT; SECTIONS="small transient" runs a part
# make install    into PREFIX (/usr/local), under DESTDIR
# make dist       a source archive, in target/
# make header, make docs, make compat     write the generated files anew

ifeq ($(origin FC),default)
FC = gfortran
endif
export FC
CFLAGS ?= -O2
FFLAGS ?= -O2
PROFILE ?= release

VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
MAJOR := $(firstword $(subst ., ,$(VERSION)))
LIB := $(abspath $(or $(CARGO_TARGET_DIR),target))/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
OUT ?= target/programs

.PHONY: all main run header docs compat check-compat clean
# The main library needs no Fortran compiler; only the legacy one does.
all: main
	@if scripts/need fortran; then $(MAKE) --no-print-directory legacy; else echo "libilucg_legacy was not built."; fi

main:
	@scripts/need cargo
	cargo build --profile $(PROFILE) --workspace

run: $(OUT)/examples-fortran/transient
	@$<

header:
	@scripts/need cbindgen
	cbindgen --quiet --config cbindgen.toml src/ffi/mod.rs --output include/ilucg.h

docs:
	cargo test --release --workspace --test rust -- --ignored write_the_page

check-compat compat: all $(LIB)/install/libilucg.so
	scripts/check-compat $(LIB) $(if $(filter compat,$@),--record)

clean:
	rm -rf target

include make/legacy.mk make/programs.mk make/test.mk make/bench.mk make/install.mk
