# Every example is a test: it checks its own residual, and fails if that is too large.

C_EXAMPLES := $(patsubst %.c,$(OUT)/%,$(wildcard examples-c/*.c))
C_TESTS := $(patsubst %.c,$(OUT)/%,$(wildcard tests/c/*.c))
FORTRAN_PROGRAMS := $(patsubst %.f90,$(OUT)/%,$(wildcard examples-fortran/*.f90 tests/fortran/*.f90))
VALGRIND := valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=all

.PHONY: test test-rust test-c test-fortran
test: test-rust test-c test-fortran

test-rust: all
	cargo test --release --workspace

test-c: $(C_EXAMPLES) $(C_TESTS)
	@scripts/need valgrind
	@scripts/run-tests $^
	@WRAPPER="$(VALGRIND)" scripts/run-tests $(C_EXAMPLES)

test-fortran: $(FORTRAN_PROGRAMS)
	@scripts/run-tests $^
