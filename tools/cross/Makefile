# Builds replay.c with the package's C for another system. Run from the root of the repository, with
# OUT, a folder, and TOOLCHAIN: gcc-aarch64, clang-aarch64, mingw or thread-sanitizer.
gcc-aarch64 = aarch64-linux-gnu-gcc
clang-aarch64 = clang --target=aarch64-linux-gnu
mingw = x86_64-w64-mingw32-gcc-win32
thread-sanitizer = gcc -g1 -fsanitize=thread
STATIC = $(if $(filter thread-sanitizer,$(TOOLCHAIN)),,-static)
COMPILER = $($(TOOLCHAIN)) -std=c11 -O2 -Wall -Wextra -pedantic -Werror -pthread
R_HEADERS := $(shell Rscript -e 'cat(R.home("include"))')

SOURCES = $(wildcard src/runner/path-*.c) \
  $(filter-out src/entry-init.c src/entry-callbacks.c src/runner/path-%, \
    $(wildcard src/*.c src/*/*.c)) tools/cross/replay.c tools/cross/unused.c

$(OUT)/replay.exe: $(SOURCES:%.c=$(OUT)/%.o)
	$(COMPILER) $(STATIC) $^ -lm -o $@

$(OUT)/%.o: %.c
	mkdir -p $(@D)
	$(COMPILER) -DR_DLL_BUILD -Isrc -isystem $(R_HEADERS) -c $< -o $@
