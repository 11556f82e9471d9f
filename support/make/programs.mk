# C and Fortran programs of this tree. They go to $(OUT), under their source's path.

# Warnings are errors in CI only, since another compiler or version has others.
ifdef STRICT
C_STRICT := -std=c99 -Wall -Wextra -Wpedantic -Werror
F_STRICT := -Wall -Wextra -Werror
endif
IS_GFORTRAN = $(findstring GNU,$(shell $(FC) --version 2>/dev/null))
standard = $(if $(IS_GFORTRAN),-std=$(1))
STANDARD := f2008
MODULE := $(OUT)/ilucg_mod.o
LINK := -L$(LIB) -Wl,-rpath,$(LIB) -lilucg -lm
LINK_LEGACY := -L$(LIB) -Wl,-rpath,$(LIB) -lilucg_legacy
COMPILE_C = $(CFLAGS) $(C_STRICT) -D_POSIX_C_SOURCE=200809L -Iinclude -Impi
COMPILE_FORTRAN = $(FFLAGS) $(F_STRICT) $(call standard,$(STANDARD)) -I$(OUT) -J$(@D)

$(MODULE): private STANDARD := f2003
$(MODULE): include/ilucg_mod.f90 | fortran-compiler
	@mkdir -p $(@D)
	$(FC) $(COMPILE_FORTRAN) -c $< -o $@

$(OUT)/%: %.c include/ilucg.h $(wildcard examples-c/*.h tests/c/*.h) | library
	@mkdir -p $(@D)
	$(CC) $(COMPILE_C) $< -o $@ $(LINK) -pthread

$(OUT)/%: %.f90 $(MODULE) | library
	@mkdir -p $(@D)
	$(FC) $(COMPILE_FORTRAN) $< $(MODULE) -o $@ $(LINK)

$(OUT)/examples-fortran/old_host: private STANDARD := f95

# Fixed form. What links with the legacy library alone knows nothing of the module.
# A file included in every routine has parameters that some do not use.
$(OUT)/examples-fortran/bundle $(OUT)/examples-fortran/bundle_module: private F_STRICT += $(if $(STRICT),-Wno-unused-parameter)
$(OUT)/%: %.f $(wildcard examples-fortran/*.inc) | legacy
	@mkdir -p $(@D)
	$(FC) $(FFLAGS) $(F_STRICT) -J$(@D) $< -o $@ $(LINK_LEGACY)

$(OUT)/examples-fortran/bundle_module: examples-fortran/bundle_module.f $(wildcard examples-fortran/*.inc) $(MODULE) | library
	@mkdir -p $(@D)
	$(FC) $(FFLAGS) $(F_STRICT) -I$(OUT) $< $(MODULE) -o $@ $(LINK)

$(OUT)/tests/legacy/slap_single: tests/legacy/slap.f | legacy
	@mkdir -p $@.d
	sed -E 's/DOUBLE PRECISION/REAL/; s/\bD(S[A-Z0-9]+|CGN|OMN|GMRES|BCG|CGS|CG|IR|LLTI2|CPPLT)\b/S\1/g' $< >$@.d/single.f
	$(FC) $(FFLAGS) $(F_STRICT) -J$@.d $@.d/single.f -o $@ $(LINK_LEGACY)

$(addprefix $(OUT)/tests/legacy/,answers counts repeated threads): private LINK += -lilucg_legacy
$(addprefix $(OUT)/tests/legacy/,answers counts repeated threads): | legacy

$(OUT)/tests/legacy/fast: examples-fortran/bundle.f $(wildcard examples-fortran/*.inc) | legacy
	@mkdir -p $(@D)
	$(FC) $(FFLAGS) $< $(LIB)/ilucg_fast.o -o $@ $(LINK_LEGACY)

$(OUT)/tests/openmp/guest: private LINK += -fopenmp

# MPI.
MPI_PROGRAMS := $(addprefix $(OUT)/,$(basename $(wildcard mpi/examples/* tests/mpi/*)))

.PHONY: mpi-compiler
mpi-compiler: fortran-compiler
	@$(NEED) mpi

$(OUT)/ilucg_mpi.o: mpi/ilucg_mpi.c mpi/ilucg_mpi.h | mpi-compiler
	@mkdir -p $(@D)
	mpicc $(COMPILE_C) -c $< -o $@

$(OUT)/ilucg_mpi_mod.o: mpi/ilucg_mpi_mod.f90 $(MODULE) | mpi-compiler
	mpifort $(COMPILE_FORTRAN) -c $< -o $@

$(addprefix $(OUT)/,$(basename $(wildcard mpi/examples/*.c tests/mpi/*.c))): $(OUT)/%: %.c $(OUT)/ilucg_mpi.o | library
	@mkdir -p $(@D)
	mpicc $(COMPILE_C) $^ -o $@ $(LINK)

$(OUT)/mpi/examples/plate $(OUT)/mpi/examples/blocks: $(OUT)/%: %.f90 $(OUT)/ilucg_mpi_mod.o $(OUT)/ilucg_mpi.o $(MODULE) | library
	@mkdir -p $(@D)
	mpifort $(COMPILE_FORTRAN) $^ -o $@ $(LINK)
