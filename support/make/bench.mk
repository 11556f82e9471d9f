# The peers are a plug-in of the benchmark alone: the library never depends on them.

PEERS := $(abspath target/peers/libpeers.so)
# A folder of systems for the section "files".
ILUCG_SYSTEMS ?= ../shared/field

$(PEERS): $(wildcard benches/peers/*)
	@$(NEED) pkg-config fortran mpi peers
	@mkdir -p $(@D)
	mpicc -O2 -Wall -Wextra -Werror -shared -fPIC $(filter %.c,$^) -o $@ -isystem /usr/include/hypre \
	    $$(pkg-config --cflags PETSc | sed 's/-I/-isystem /g') $$(pkg-config --libs PETSc) -lHYPRE -l:libskit.a -lblas -lgfortran -lm

$(OUT)/benches/fortran/relinked: benches/fortran/plain.f90 benches/fortran/relinked.f90 | legacy
	@mkdir -p $(@D)
	$(FC) $(COMPILE_FORTRAN) $^ -o $@ $(LINK_LEGACY)

$(OUT)/benches/mpi/ranks: benches/mpi/ranks.c $(OUT)/ilucg_mpi.o $(PEERS) | library
	@mkdir -p $(@D)
	mpicc $(COMPILE_C) $^ -o $@ $(LINK)

FORTRAN_BENCHES := $(addprefix $(OUT)/benches/fortran/,relinked line_sweeps)

.PHONY: bench
bench: $(PEERS) $(FORTRAN_BENCHES) $(OUT)/examples-fortran/bundle $(OUT)/examples-fortran/projection $(OUT)/benches/mpi/ranks
	@OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 OMPI_MCA_btl=self OMPI_MCA_ess_singleton_isolated=1 \
	    ILUCG_PEERS=$(PEERS) ILUCG_SYSTEMS=$(ILUCG_SYSTEMS) cargo bench --quiet --workspace --bench race -- $(SECTIONS)
	@benches/hosts $(OUT) $(SECTIONS)
