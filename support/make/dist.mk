# The archives: the last commit's sources; those with every crate that they need; and binaries for any glibc from 2.17.

NAME := ilucg-$(VERSION)
MACHINE := $(shell uname -m)
STAGE := $(abspath target/dist)
PORTABLE := $(LIB)/portable
# It links against the stubs of an old glibc. Rust's objects ask for nothing newer, so they need no compiling anew.
OLD_CC := $(abspath $(SCRIPTS)/old-glibc-cc)

.PHONY: dist dist-source dist-offline dist-binary zig
dist: dist-source dist-offline dist-binary

dist-source:
	@mkdir -p target
	git archive --prefix=$(NAME)/ --output=target/$(NAME).tar.gz HEAD
	@echo target/$(NAME).tar.gz

dist-offline:
	@$(NEED) cargo
	rm -rf $(STAGE)/offline && mkdir -p $(STAGE)/offline/$(NAME)/.cargo
	git archive --prefix=$(NAME)/ HEAD | tar -x -C $(STAGE)/offline
	cd $(STAGE)/offline/$(NAME) && cargo vendor --quiet --locked --respect-source-config >/dev/null
	cp support/packaging/offline.toml $(STAGE)/offline/$(NAME)/.cargo/config.toml
	tar -czf target/$(NAME)-offline.tar.gz -C $(STAGE)/offline $(NAME)
	@echo target/$(NAME)-offline.tar.gz

zig:
	@$(NEED) pip zig
	@mkdir -p $(PORTABLE)

$(PORTABLE)/libilucg.so: $(LIB)/libilucg.a | zig
	$(OLD_CC) $(call shared,libilucg,support/packaging/exports.map) -o $@ \
	    -Wl,--whole-archive $< -Wl,--no-whole-archive -lunwind $(SYSTEM_LIBRARIES)

$(PORTABLE)/libilucg_legacy.so: $(LIB)/libilucg_legacy.a | zig
	$(OLD_CC) $(call shared,libilucg_legacy,legacy/exports.map) -o $@ \
	    -Wl,--whole-archive $< -Wl,--no-whole-archive $$($(FC) -print-file-name=libgfortran.so) -lunwind $(SYSTEM_LIBRARIES)

$(PORTABLE)/ilucg: main | zig
	cargo rustc --quiet --profile $(PROFILE) --bin ilucg -- -C linker=$(OLD_CC) -C strip=symbols --emit=link=$@

dist-binary: $(addprefix $(PORTABLE)/,libilucg.so libilucg_legacy.so ilucg)
	rm -rf $(STAGE)/binary
	@$(MAKE) -s install DESTDIR=$(STAGE)/binary PREFIX=/$(NAME) LIBDIR=/$(NAME)/lib LINKED="$^" \
	    PC_PREFIX='$$$${pcfiledir}/../..' PC_LIBDIR='$$$${prefix}/lib' PC_RPATH='-Wl,-rpath,$$$${libdir}'
	tar -czf target/$(NAME)-$(MACHINE)-linux.tar.gz -C $(STAGE)/binary $(NAME)
	@echo target/$(NAME)-$(MACHINE)-linux.tar.gz
