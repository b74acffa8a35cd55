/* The command line and the PUPPET_ENC_* variables. */
#include "shim.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#define SYNOPSIS "enc-shim [--autosign] [--url URL]... [--token-file FILE] [--timeout SECONDS] CERTNAME"
#define DEFAULT_URL "http://127.0.0.1:8150"
#define DEFAULT_TIMEOUT "10"

enum { LONGEST_TIMEOUT = 3600 * 1000 };

static const char HELP[] =
    "Usage: " SYNOPSIS "\n\n"
    "Prints a node's ENC answer. `puppet-enc install-shim` installs it.\n\n"
    "  --autosign         Decide on the certificate request on standard input instead; exit status 0 means sign\n"
    "  --url URL          http://HOST:PORT or unix:PATH; each is tried in turn\n"
    "                     (default: " DEFAULT_URL "; PUPPET_ENC_URL, with commas between)\n"
    "  --token-file FILE  A file with the bearer token (PUPPET_ENC_TOKEN_FILE); it beats PUPPET_ENC_TOKEN\n"
    "  --timeout SECONDS  How long to keep trying (default: " DEFAULT_TIMEOUT "; PUPPET_ENC_TIMEOUT)\n\n"
    "Exit status: 0 answered, 1 unknown node, 2 invalid document, 3 unavailable or denied, 64 usage.\n";

/* A value, and the flag or variable that gave it. */
struct setting {
  const char *name;
  const char *value;
};

/* A flag beats its variable, and an empty variable counts as unset. */
static struct setting variable(const char *name) {
  char *value = getenv(name);
  if (!value) return (struct setting){name, NULL};
  value += strspn(value, SPACES);
  for (size_t end = strlen(value); end > 0 && strchr(SPACES, value[end - 1]);) value[--end] = '\0';
  return (struct setting){name, *value ? value : NULL};
}

static void add_url(struct options *options, const char *setting, const char *text, size_t length) {
  if (options->url_count == MAX_URLS) fail(USAGE, "%s: there are over %d URLs; give fewer", setting, MAX_URLS);
  parse_url(&options->urls[options->url_count++], setting, text, length);
}

static void add_url_list(struct options *options, struct setting list) {
  for (const char *next = list.value; next && *(next += strspn(next, "," SPACES));) {
    const size_t span = strcspn(next, ",");
    size_t length = span;
    while (strchr(SPACES, next[length - 1])) length--;
    add_url(options, list.name, next, length);
    next += span;
  }
}

static millis parse_timeout(struct setting timeout) {
  static const struct {
    const char *name;
    double span;
  } units[] = {{"", 1000}, {"ms", 1}, {"s", 1000}, {"m", 60000}, {"h", 3600000}};
  const char *text = timeout.value ? timeout.value : DEFAULT_TIMEOUT;
  size_t length = strspn(text, DIGITS);
  if (length > 0 && text[length] == '.' && strspn(text + length + 1, DIGITS) > 0) {
    length += 1 + strspn(text + length + 1, DIGITS);
  }
  for (size_t i = 0; length > 0 && i < sizeof units / sizeof *units; i++) {
    const double span = strtod(text, NULL) * units[i].span + 0.5;
    if (strcasecmp(text + length, units[i].name) == 0 && span >= 1 && span < LONGEST_TIMEOUT + 1) return (millis)span;
  }
  fail(USAGE, "%s: \"%.80s\" is not a timeout; use seconds, above 0 and up to 3600", timeout.name, text);
}

static const char *check_certname(const char *name) {
  const size_t length = strlen(name);
  if (length <= MAX_CERTNAME && strspn(name, ALPHANUMERIC "_") > 0 &&
      strspn(name, ALPHANUMERIC "_.@+=:,~-") == length && !strstr(name, "..")) {
    return name;
  }
  fail(USAGE,
       "\"%.80s\" is not a certname: use up to %d letters, digits, dots, hyphens and underscores, "
       "starting with a letter or a digit",
       name, MAX_CERTNAME);
}

/* Takes `--flag VALUE` or `--flag=VALUE` from argv[*at], which lies before the certname at argv[last]. */
static bool take(const char *flag, char **argv, int *at, int last, struct setting *setting) {
  const size_t length = strlen(flag);
  if (strncmp(argv[*at], flag, length) != 0) return false;
  const char *rest = argv[*at] + length;
  if (*rest != '=' && *rest != '\0') return false;
  if (*rest == '\0' && ++*at == last) fail(USAGE, "%s needs a value before the certname; use " SYNOPSIS, flag);
  *setting = (struct setting){flag, *rest == '=' ? rest + 1 : argv[*at]};
  return true;
}

void read_options(struct options *options, int argc, char **argv) {
  if (argc < 2) fail(USAGE, "the certname is missing; use " SYNOPSIS);
  /* A node may call itself --help, and puppetserver must not take the help for its answer. */
  if (argc == 2 && (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)) {
    fputs(HELP, stdout);
    exit(isatty(STDOUT_FILENO) ? 0 : USAGE);
  }

  /* puppetserver appends the certname, so the last argument is never read as a flag or as a flag's value. */
  const int last = argc - 1;
  struct setting url, token_file = variable("PUPPET_ENC_TOKEN_FILE"), timeout = variable("PUPPET_ENC_TIMEOUT");
  for (int at = 1; at < last; at++) {
    if (strcmp(argv[at], "--autosign") == 0) {
      options->autosign = true;
      keep_failures_off_stdout();
    } else if (take("--url", argv, &at, last, &url)) {
      add_url(options, url.name, url.value, strlen(url.value));
    } else if (!take("--token-file", argv, &at, last, &token_file) && !take("--timeout", argv, &at, last, &timeout) &&
               !(at == last - 1 && strcmp(argv[at], "--") == 0)) {
      /* What follows an = may be a secret. */
      fail(USAGE, "unknown argument \"%.*s\"; use " SYNOPSIS, (int)strcspn(argv[at], "="), argv[at]);
    }
  }
  options->certname = check_certname(argv[last]);
  options->timeout = parse_timeout(timeout);
  if (options->url_count == 0) add_url_list(options, variable("PUPPET_ENC_URL"));
  if (options->url_count == 0) add_url(options, "--url", DEFAULT_URL, strlen(DEFAULT_URL));

  const struct setting token = variable("PUPPET_ENC_TOKEN");
  if (token_file.value) read_token_file(options->token, token_file.name, token_file.value);
  else if (token.value) set_token(options->token, token.name, token.value);
}
