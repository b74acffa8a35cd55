/* http://HOST[:PORT][/PATH] and unix:PATH. An error never repeats the URL, which may hold a password. */
#include "shim.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/un.h>

static bool parse_unix(struct url *url, const char *setting, const char *path) {
  const size_t most = sizeof((struct sockaddr_un *)NULL)->sun_path - 1;
  if (strncmp(path, "///", 3) == 0) path += 2;
  if (strlen(path) > most) {
    fail(USAGE, "%s: the socket's path is over the limit of %zu bytes; use a shorter one", setting, most);
  }
  strcpy(url->authority, "localhost");
  strcpy(url->path, path);
  return *path != '\0';
}

static bool parse_http(struct url *url, const char *authority) {
  const bool bracketed = *authority == '[';
  const char *host = authority + bracketed;
  const size_t host_length = strspn(host, bracketed ? DIGITS "abcdefABCDEF:." : ALPHANUMERIC "._-");
  const char *rest = host + host_length;
  if (host_length == 0 || (bracketed && *rest++ != ']')) return false;

  long port = 80;
  if (*rest == ':') {
    const size_t digits = strspn(++rest, DIGITS);
    port = digits > 0 ? strtol(rest, NULL, 10) : 0;
    rest += digits;
  }
  size_t path_length = strspn(rest, ALPHANUMERIC "/._~%+=:,@-");
  if (port < 1 || port > UINT16_MAX || (*rest != '\0' && *rest != '/') || rest[path_length] != '\0') return false;
  while (path_length > 0 && rest[path_length - 1] == '/') path_length--;

  memcpy(url->host, host, host_length);
  memcpy(url->authority, authority, (size_t)(rest - authority));
  memcpy(url->path, rest, path_length);
  url->port = (uint16_t)port;
  return true;
}

void parse_url(struct url *url, const char *setting, const char *text, size_t length) {
  if (length >= MAX_URL) {
    fail(USAGE, "%s: the URL is over the limit of %d bytes; use a shorter one", setting, MAX_URL - 1);
  }
  memset(url, 0, sizeof *url);
  memcpy(url->text, text, length);
  if (strncmp(url->text, "unix:", 5) == 0 && parse_unix(url, setting, url->text + 5)) return;
  if (strncasecmp(url->text, "http://", 7) == 0 && parse_http(url, url->text + 7)) return;
  if (strncasecmp(url->text, "https://", 8) == 0) {
    fail(USAGE, "%s: this shim has no HTTPS; give the URL to `puppet-enc install-shim` for one that has", setting);
  }
  fail(USAGE, "%s: this is not the service's URL; use http://HOST:PORT or unix:PATH", setting);
}
