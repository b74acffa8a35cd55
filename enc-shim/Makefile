# `make` builds build/enc-shim; `make sanitized` builds the one that the tests run under ASan and UBSan.
BUILD ?= build
CFLAGS ?= -O2 -fstack-protector-strong -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2
STRICT = -std=c11 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes -Werror
SOURCES = $(wildcard *.c)
COMPILE = $(CC) $(STRICT) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $(SOURCES)

.PHONY: all sanitized clean
all: $(BUILD)/enc-shim
sanitized: $(BUILD)/enc-shim-sanitized

# Static where that is possible and safe: see resolve.c, which also answers the linker's warning about getaddrinfo.
# An error in the source is shown by the second command.
$(BUILD)/enc-shim: $(SOURCES) shim.h Makefile
	mkdir -p $(BUILD)
	$(COMPILE) -s -static -DSTATIC_LINK 2>/dev/null || $(COMPILE) -s

$(BUILD)/enc-shim-sanitized: CFLAGS = -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all
$(BUILD)/enc-shim-sanitized: $(SOURCES) shim.h Makefile
	mkdir -p $(BUILD)
	$(COMPILE)

clean:
	rm -f $(BUILD)/enc-shim $(BUILD)/enc-shim-sanitized
