# libilucg_legacy: the crate in legacy/, which holds a copy of the main library, joined with its Fortran part.

SYSTEM_LIBRARIES := -lpthread -ldl -lm
# shared(NAME, EXPORTS): the linker flags that make a shared library of a whole archive.
shared = -shared -Wl,-soname,$(1).so.$(MAJOR) -Wl,--version-script=$(2) -Wl,--gc-sections -Wl,--strip-debug

.PHONY: legacy fortran-compiler
legacy: $(LIB)/libilucg_legacy.so $(LIB)/libilucg_legacy.a $(LIB)/ilucg_fast.o

fortran-compiler:
	@$(NEED) fortran

$(LIB)/libilucg_slap.a $(LIB)/libilucg.a: main ;

# It changes when FC does.
$(LIB)/legacy/compiler: fortran-compiler
	@mkdir -p $(@D)
	@echo '$(FC)' | cmp -s - $@ || echo '$(FC)' >$@

$(LIB)/legacy/fortran.o: legacy/fortran.f90 $(LIB)/legacy/compiler
	cd $(@D) && $(FC) $(FFLAGS) $(F_STRICT) -fPIC -c $(abspath $<)

$(LIB)/ilucg_fast.o: legacy/fast.f90 $(LIB)/legacy/compiler
	$(FC) $(FFLAGS) $(F_STRICT) -fPIC -c $< -o $@

# Rust's objects carry LLVM bitcode, which an `ar` with an older LLVM plug-in cannot index.
$(LIB)/libilucg_legacy.a: $(LIB)/libilucg_slap.a $(LIB)/legacy/fortran.o
	objcopy -R .llvmbc -R .llvmcmd --strip-debug $< $@
	$(AR) rs $@ $(word 2,$^)

$(LIB)/libilucg_legacy.so: $(LIB)/libilucg_legacy.a legacy/exports.map
	$(FC) $(call shared,libilucg_legacy,legacy/exports.map) -o $@.$(MAJOR) \
	    -Wl,--whole-archive $< -Wl,--no-whole-archive $(SYSTEM_LIBRARIES)
	ln -sf $(@F).$(MAJOR) $@
