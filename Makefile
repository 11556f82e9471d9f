# make          the libraries, in target/release/
# make run      a Fortran transient through the shared library
# make test     the Rust, C and Fortran tests
# make bench    the race against hypre, PETSc and SPARSKIT; SECTIONS="small transient" runs a part

ifeq ($(origin FC),default)
FC = gfortran
endif
export FC
CFLAGS ?= -O2 -g
FFLAGS ?= -O2 -g

LIB := $(abspath $(or $(CARGO_TARGET_DIR),target))/release
OUT := target/programs
LINK := -L$(LIB) -Wl,-rpath,$(LIB) -lilucg -lm
C_STRICT := -std=c99 -D_POSIX_C_SOURCE=200809L -Wall -Wextra -Wpedantic -Werror

.PHONY: all run header clean
all:
	@scripts/need cargo
	cargo build --release --workspace

run: $(OUT)/examples-fortran/transient
	@$<

header:
	@scripts/need cbindgen
	cbindgen --quiet --config cbindgen.toml src/ffi/mod.rs --output include/ilucg.h

clean:
	rm -rf target

include make/programs.mk make/test.mk make/bench.mk
