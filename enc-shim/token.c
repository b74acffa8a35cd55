/* The bearer token. An error never repeats it. */
#include "shim.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

enum { MAX_FILE = 8 * MAX_TOKEN, BYTE_ORDER_MARK = 0xfeff, NOT_ASCII = 0x7f };

static const char RULE[] = "a token is one word of printable ASCII; remove any spaces, line breaks or other characters";

static bool copy_token(char *token, const char *text) {
  text += strspn(text, SPACES);
  size_t length = 0;
  while (text[length] > ' ' && text[length] < NOT_ASCII) length++;
  if (length == 0 || length > MAX_TOKEN || text[length + strspn(text + length, SPACES)] != '\0') return false;
  memcpy(token, text, length);
  token[length] = '\0';
  return true;
}

void set_token(char *token, const char *setting, const char *text) {
  if (!copy_token(token, text)) fail(USAGE, "%s: %s", setting, RULE);
}

/* Turns UTF-8, UTF-16 or UTF-32 into an ASCII string in place. A token is ASCII, so its zero bytes tell which. */
static void narrow(unsigned char *bytes, size_t length) {
  const bool big_endian = bytes[0] == 0 || bytes[0] == 0xfe;
  size_t width = 1, kept = 0;
  if (length >= 4 && (big_endian ? bytes[0] | bytes[1] : bytes[2] | bytes[3]) == 0) width = 4;
  else if (length >= 2 && (big_endian || bytes[0] == 0xff || bytes[1] == 0)) width = 2;

  size_t at = 0;
  while (at + 3 <= length && memcmp(bytes + at, "\xef\xbb\xbf", 3) == 0) at += 3;
  for (; at + width <= length; at += width) {
    uint32_t unit = 0;
    for (size_t i = 0; i < width; i++) unit = unit << 8 | bytes[at + (big_endian ? i : width - 1 - i)];
    if (unit != BYTE_ORDER_MARK) bytes[kept++] = unit > 0 && unit < NOT_ASCII ? (unsigned char)unit : NOT_ASCII;
  }
  bytes[kept] = '\0';
}

void read_token_file(char *token, const char *setting, const char *path) {
  static unsigned char bytes[MAX_FILE + 1];
  FILE *file = fopen(path, "rb");
  const size_t length = file ? fread(bytes, 1, MAX_FILE, file) : 0;
  if (!file || ferror(file)) {
    fail(USAGE, "%s: cannot read %s (%s); give a file that this user may read", setting, path, strerror(errno));
  }
  fclose(file);
  narrow(bytes, length);
  if (length == MAX_FILE || !copy_token(token, (char *)bytes)) {
    fail(USAGE, "%s: %s holds no usable token: %s", setting, path, RULE);
  }
}
