# Every example is a test: it checks its own residual, and fails if that is too large.

programs = $(addprefix $(OUT)/,$(basename $(wildcard $(1))))
C_EXAMPLES := $(call programs,examples-c/*.c)
MODULE_PROGRAMS := $(call programs,examples-fortran/*.f90 examples-fortran/bundle_module.f tests/fortran/*.f90)
LEGACY_PROGRAMS := $(call programs,examples-fortran/bundle.f tests/legacy/*.f tests/legacy/*.c) $(OUT)/tests/legacy/slap_single
VALGRIND := valgrind --quiet --error-exitcode=1 --leak-check=full --errors-for-leak-kinds=all

.PHONY: test test-rust test-c test-fortran test-flags test-legacy test-mpi test-docs test-arm test-tsan
test: test-rust test-c test-fortran test-flags test-legacy test-mpi test-docs

# Cargo reports the tests on public matrices as ignored. They are run afterwards, if the matrices are there.
ILUCG_MATRICES ?= ../shared/matrices
test-rust: main
	MAKEFLAGS= cargo test --release --workspace
ifneq ($(wildcard $(ILUCG_MATRICES)),)
	MAKEFLAGS= ILUCG_MATRICES=$(ILUCG_MATRICES) cargo test --release --workspace --test rust -- --ignored real_matrices::
else
	@echo "Skipped: the tests on public matrices, which are not in $(ILUCG_MATRICES). Set ILUCG_MATRICES."
endif

test-c: $(C_EXAMPLES) $(OUT)/tests/openmp/guest
	@$(NEED) valgrind
	@$(SCRIPTS)/run-tests $^
	@WRAPPER="$(VALGRIND)" $(SCRIPTS)/run-tests $(C_EXAMPLES)

test-fortran: $(MODULE_PROGRAMS)
	@$(SCRIPTS)/run-tests $^

# The module and its programs again, under the flags that old codes are built with.
test-flags: main
	@$(MAKE) -s -o library test-fortran OUT=$(OUT)/integer8 FFLAGS="-O1 -fdefault-integer-8"
	@$(MAKE) -s -o library test-fortran OUT=$(OUT)/real8 FFLAGS="-O1 -fdefault-real-8 -fdefault-double-8"
	@$(MAKE) -s -o library test-fortran OUT=$(OUT)/static FFLAGS="-O1 -fno-automatic -finit-local-zero"
	@$(MAKE) -s -o library test-fortran OUT=$(OUT)/traps FFLAGS="-O0 -ffpe-trap=invalid,zero,overflow -fcheck=bounds,recursion"

test-legacy: $(LEGACY_PROGRAMS) $(OUT)/tests/legacy/counts $(OUT)/tests/legacy/fast
	@$(SCRIPTS)/run-tests $^
	@awk '{ print "linked for the fast mode:", $$0; iterations = $$3 } END { exit !(iterations < 1000) }' $(OUT)/tests/legacy/fast.log
	@ILUCG_OPTIONS="method=auto precond=auto" $(SCRIPTS)/run-tests $(LEGACY_PROGRAMS)
	@ILUCG_OPTIONS="RTOL = 0.1, atol=1 maxiter=1 dump='$(OUT)/a b.mtx'" $(SCRIPTS)/run-tests $(filter %slap %fatmic,$^)

test-mpi: $(MPI_PROGRAMS)
	@for ranks in 1 2 4; do WRAPPER="$(SCRIPTS)/mpirun-here $$ranks" $(SCRIPTS)/run-tests $^ || exit 1; done

test-docs: main legacy
	@$(NEED) c++ cmake pkg-config mpi
	@$(MAKE) -s -o all -o main install PREFIX=$(abspath $(OUT)/prefix) DESTDIR=
	@$(SCRIPTS)/check-docs $(abspath $(OUT)/prefix) README.md docs/*.md
	@$(SCRIPTS)/check-linking $(abspath $(OUT)/prefix)

test-arm:
	@$(NEED) arm
	$(SCRIPTS)/test-arm

test-tsan:
	$(SCRIPTS)/test-tsan
