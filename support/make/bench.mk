# The peers are a plug-in of the benchmark alone: the library never depends on them.

# hypre and PETSc come from this prefix, with its MPI, if it has them: by default an active conda environment. Otherwise they
# are the system's.
PEERS_PREFIX ?= $(CONDA_PREFIX)
ifneq ($(wildcard $(PEERS_PREFIX)/lib/pkgconfig/PETSc.pc),)
PEERS := $(abspath target/peers/$(notdir $(PEERS_PREFIX))/libpeers.so)
WITH_PEERS := PATH="$(PEERS_PREFIX)/bin:$$PATH" PKG_CONFIG_PATH=$(PEERS_PREFIX)/lib/pkgconfig OMPI_CC=$(CC) MPICH_CC=$(CC)
PEER_TOOLS := sparskit
else
PEERS := $(abspath target/peers/libpeers.so)
PEER_TOOLS := mpi peers sparskit
PEER_HEADERS := -isystem /usr/include/hypre
endif
# A folder of systems for the section "files", with those for the section "recorded" in its folder of that name.
ILUCG_SYSTEMS ?= ../shared/field

$(PEERS): $(wildcard benches/peers/*)
	@$(NEED) pkg-config fortran $(PEER_TOOLS)
	@mkdir -p $(@D)
	$(WITH_PEERS) mpicc -O2 -Wall -Wextra -Werror -shared -fPIC $(filter %.c,$^) -o $@ $(PEER_HEADERS) \
	    $$($(WITH_PEERS) pkg-config --cflags --libs PETSc | sed 's/-I/-isystem /g') -lHYPRE -l:libskit.a -lblas -lgfortran -lm

$(OUT)/benches/fortran/relinked: benches/fortran/plain.f90 benches/fortran/relinked.f90 | legacy
	@mkdir -p $(@D)
	$(FC) $(COMPILE_FORTRAN) $^ -o $@ $(LINK_LEGACY)

$(OUT)/benches/mpi/ranks: benches/mpi/ranks.c mpi/ilucg_mpi.c $(PEERS) | library
	@mkdir -p $(@D)
	$(WITH_PEERS) mpicc $(COMPILE_C) $^ -o $@ $(LINK)

FORTRAN_BENCHES := $(addprefix $(OUT)/benches/fortran/,relinked line_sweeps)

.PHONY: bench
bench: $(PEERS) $(FORTRAN_BENCHES) $(OUT)/examples-fortran/bundle $(OUT)/examples-fortran/projection $(OUT)/benches/mpi/ranks
	@OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 OMPI_MCA_btl=self OMPI_MCA_ess_singleton_isolated=1 \
	    ILUCG_PEERS=$(PEERS) ILUCG_SYSTEMS=$(ILUCG_SYSTEMS) cargo bench --quiet --workspace --bench race -- $(SECTIONS)
	@$(WITH_PEERS) benches/hosts $(OUT) $(SECTIONS)
