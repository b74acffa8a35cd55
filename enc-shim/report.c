/* Messages: always one line of valid UTF-8 with no control characters, whatever a node or a reply put in them. */
#include "shim.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The size of the printable character at `text`, or 0. */
static size_t printable(const unsigned char *text) {
  static const uint32_t least[] = {0, 0, 0xa0, 0x800, 0x10000};
  if (*text < 0xc0 || *text > 0xf4) return *text >= ' ' && *text < 0x7f;
  const size_t size = *text < 0xe0 ? 2 : *text < 0xf0 ? 3 : 4;
  uint32_t point = *text & (0x7fu >> size);
  for (size_t i = 1; i < size; i++) {
    if ((text[i] & 0xc0) != 0x80) return 0;
    point = point << 6 | (text[i] & 0x3fu);
  }
  const bool valid = point >= least[size] && point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
  const bool moves_text = (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
  return valid && !moves_text ? size : 0;
}

__attribute__((format(printf, 1, 0))) static const char *one_line(const char *format, va_list arguments) {
  static char line[MAX_LINE];
  vsnprintf(line, sizeof line, format, arguments);
  for (size_t end = strlen(line); end > 0 && strchr(SPACES, line[end - 1]);) line[--end] = '\0';
  for (char *at = line; *at;) {
    const size_t size = printable((unsigned char *)at);
    if (size > 0) at += size;
    else *at++ = '?';
  }
  return line;
}

void describe_unreachable(char *reason, const struct url *url, fault cause) {
  snprintf(reason, MAX_LINE, "the service at %s cannot be reached (%s); start `puppet-enc serve`, or set --url",
           url->text, cause);
}

void describe_foreign_reply(char *reason, const struct url *url, int status) {
  snprintf(reason, MAX_LINE, "%s answered %d, which is not a reply from puppet-enc; check --url and any proxy",
           url->text, status);
}

void report_warning(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  fprintf(stderr, "enc-shim: %s\n", one_line(format, arguments));
  va_end(arguments);
}

static bool failures_to_stdout = true;

void keep_failures_off_stdout(void) { failures_to_stdout = false; }

/* After a failed lookup the agent is shown stdout, and puppetserver logs stderr. */
void fail(enum status status, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const char *line = one_line(format, arguments);
  va_end(arguments);
  fprintf(stderr, "enc-shim: %s\n", line);
  if (failures_to_stdout) printf("enc-shim: %s\n", line);
  exit((int)status);
}
