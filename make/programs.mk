# C and Fortran programs of this tree. They go to $(OUT), under their source's path.

# The warnings are gfortran's; with another compiler, set F_STRICT and F_MODULES.
F_STRICT ?= -Wall -Wextra -Werror
F_MODULES ?= -J
f_standard = $(if $(F_STRICT),-std=$(1))
STANDARD := f2008
MODULE := $(OUT)/ilucg_mod.o

.PHONY: fortran-compiler
fortran-compiler:
	@scripts/need fortran

$(MODULE): include/ilucg_mod.f90 | fortran-compiler
	@mkdir -p $(@D)
	$(FC) $(FFLAGS) $(F_STRICT) $(call f_standard,f2003) $(F_MODULES)$(@D) -c $< -o $@

$(OUT)/%: %.c include/ilucg.h $(wildcard examples-c/*.h tests/c/*.h) | all
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(C_STRICT) -Iinclude $< -o $@ $(LINK) -pthread

$(OUT)/%: %.f90 $(MODULE) | all
	@mkdir -p $(@D)
	$(FC) $(FFLAGS) $(F_STRICT) $(call f_standard,$(STANDARD)) -I$(OUT) $(F_MODULES)$(@D) $< $(MODULE) -o $@ $(LINK)

$(OUT)/examples-fortran/old_host: private STANDARD := f95
