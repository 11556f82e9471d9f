# Installing.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
# Where the shared libraries and the command come from, and how pkg-config's files name the installed ones.
LINKED ?= $(LIB)/install/libilucg.so $(LIB)/libilucg_legacy.so $(LIB)/ilucg
PC_PREFIX ?= $(PREFIX)
PC_LIBDIR ?= $(shell realpath -m -s --relative-base="$(PREFIX)" "$(LIBDIR)" | sed 's|^[^/]|$${prefix}/&|')
# What a C program must add to the static legacy library.
QUADMATH = $(if $(filter /%,$(shell $(FC) -print-file-name=libquadmath.a 2>/dev/null)),-lquadmath)
FORTRAN_RUNTIME ?= $(if $(IS_GFORTRAN),-lgfortran $(QUADMATH),-lFortranRuntime -lFortranDecimal)
FILL_IN = sed 's|@PREFIX@|$(PC_PREFIX)|; s|@LIBDIR@|$(PC_LIBDIR)|; s|@RPATH@|$(if $(PC_RPATH), $(PC_RPATH))|; s|@VERSION@|$(VERSION)|; s|@MAJOR@|$(MAJOR)|; \
    s|@LIBDIR_TO_PREFIX@|$(shell realpath -m -s --relative-to="$(LIBDIR)" "$(PREFIX)")|; s|@SYSTEM_LIBRARIES@|$(SYSTEM_LIBRARIES)|; \
    s|@FORTRAN_RUNTIME@|$(FORTRAN_RUNTIME)|'

# Cargo's shared library has no soname, so that it works where it lies. The installed one is linked here.
$(LIB)/install/libilucg.so: $(LIB)/libilucg.a support/packaging/exports.map
	@mkdir -p $(@D)
	$(CC) $(call shared,libilucg,support/packaging/exports.map) -o $@ -Wl,--whole-archive $< -Wl,--no-whole-archive $(SYSTEM_LIBRARIES)

# install_library(NAME, SHARED, PKG-CONFIG NAME)
define install_library
install -m 755 $(2) "$(DESTDIR)$(LIBDIR)/$(1).so.$(VERSION)" && \
ln -sf $(1).so.$(VERSION) "$(DESTDIR)$(LIBDIR)/$(1).so.$(MAJOR)" && \
ln -sf $(1).so.$(MAJOR) "$(DESTDIR)$(LIBDIR)/$(1).so" && \
install -m 644 $(LIB)/$(1).a "$(DESTDIR)$(LIBDIR)" && \
$(FILL_IN) support/packaging/$(3).pc.in >"$(DESTDIR)$(LIBDIR)/pkgconfig/$(3).pc"
endef

.PHONY: install
install: all $(LIB)/install/libilucg.so
	install -d "$(DESTDIR)$(LIBDIR)/pkgconfig" "$(DESTDIR)$(LIBDIR)/cmake/ilucg" "$(DESTDIR)$(PREFIX)/bin" \
	    "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(PREFIX)/share/ilucg" "$(DESTDIR)$(PREFIX)/share/doc/ilucg/docs"
	install -m 755 $(word 3,$(LINKED)) "$(DESTDIR)$(PREFIX)/bin"
	install -m 644 include/ilucg.h include/ilucg_mod.f90 mpi/ilucg_mpi.h "$(DESTDIR)$(PREFIX)/include"
	install -m 644 mpi/ilucg_mpi.c mpi/ilucg_mpi_mod.f90 "$(DESTDIR)$(PREFIX)/share/ilucg"
	install -m 644 legacy/fortran.f90 "$(DESTDIR)$(PREFIX)/share/ilucg/ilucg_legacy.f90"
	install -m 644 README.md LICENSE-* "$(DESTDIR)$(PREFIX)/share/doc/ilucg"
	install -m 644 docs/* "$(DESTDIR)$(PREFIX)/share/doc/ilucg/docs"
	$(call install_library,libilucg,$(word 1,$(LINKED)),ilucg)
	if [ -f $(word 2,$(LINKED)) ]; then $(call install_library,libilucg_legacy,$(word 2,$(LINKED)),ilucg-legacy) && \
	    install -m 644 $(LIB)/ilucg_fast.o "$(DESTDIR)$(LIBDIR)"; fi
	for file in ilucgConfig.cmake ilucgConfigVersion.cmake; do \
	    $(FILL_IN) support/packaging/$$file.in >"$(DESTDIR)$(LIBDIR)/cmake/ilucg/$$file" || exit 1; done
