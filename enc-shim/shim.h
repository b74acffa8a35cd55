/*
 * enc-shim asks puppet-enc for one node's ENC answer, or whether to sign its certificate request.
 * src/cli/shim keeps the same contract in TypeScript.
 */
#ifndef SHIM_H
#define SHIM_H

#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

enum status { SUCCESS = 0, UNKNOWN_NODE = 1, INVALID = 2, UNAVAILABLE = 3, USAGE = 64 };

enum {
  MAX_URLS = 16,
  MAX_URL = 1024,
  MAX_ADDRESSES = 8,
  MAX_TOKEN = 8192,
  MAX_CERTNAME = 255,
  MAX_HEAD = 16384,
  MAX_BODY = 64 * 1024 * 1024,
  MAX_CSR = 64 * 1024,
  MAX_LINE = 16384,
};

#define ALPHANUMERIC "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"
#define DIGITS "0123456789"
#define SPACES " \t\r\n\v\f"

/* Milliseconds, as a span or on the monotonic clock. */
typedef int64_t millis;

struct url {
  char text[MAX_URL];
  /* For the Host header. */
  char authority[MAX_URL];
  /* Empty for a Unix socket. */
  char host[MAX_URL];
  /* The socket's path, or else what comes before /v1. */
  char path[MAX_URL];
  uint16_t port;
};

/* Each field is checked, so none can add anything to a request. */
struct options {
  struct url urls[MAX_URLS];
  int url_count;
  char token[MAX_TOKEN + 1];
  millis timeout;
  const char *certname;
  bool autosign;
};

struct request {
  /* The path is these two, joined. */
  const char *route, *name;
  const char *accept;
  /* A header that must hold a count for a 200 to be puppet-enc's, or NULL if the caller checks the body. */
  const char *proof;
  /* A certificate request to POST, or NULL for a GET. */
  const char *csr;
  size_t csr_length;
};

struct addresses {
  int count;
  struct sockaddr_storage each[MAX_ADDRESSES];
  socklen_t sizes[MAX_ADDRESSES];
};

struct reply {
  int status;
  /* Whether its headers are those that puppet-enc sends with that status. If not, the body is not read. */
  bool ours;
  /* X-Enc-Stale, or -1. */
  int64_t stale_seconds;
  /* Ends with a NUL that `length` does not count. The caller frees it. */
  char *body;
  size_t length;
};

/* A function that returns `fault` gives NULL on success, and otherwise the cause in a few words. */
typedef const char *fault;

/* Asks one service, and exits on a final answer. Otherwise it fills `reason`, which has room for MAX_LINE bytes. */
enum outcome { TRY_AGAIN, DENIED };
typedef enum outcome attempt(const struct options *options, const struct url *url, millis own_deadline, millis deadline,
                             char *reason);

/* classify.c and autosign.c */
attempt try_to_classify, try_to_sign;
void read_csr(void);

/* options.c, url.c and token.c exit with USAGE on a bad setting. */
void read_options(struct options *options, int argc, char **argv);
void parse_url(struct url *url, const char *setting, const char *text, size_t length);
void set_token(char *token, const char *setting, const char *text);
void read_token_file(char *token, const char *setting, const char *path);

/* Each of the next four files calls only those above it. */

/* socket.c */
millis now(void);
fault wait_for(int fd, short event, millis deadline);
fault send_all(int fd, const char *bytes, size_t length, millis deadline);
/* Reads at least one byte, and adds the count to `*filled`. */
fault receive(int fd, void *buffer, size_t capacity, size_t *filled, millis deadline);

/* resolve.c */
fault resolve(const struct url *url, struct addresses *found, millis deadline);

/* connect.c */
fault connect_to(const struct url *url, int *fd, millis deadline);

/* http.c */
fault fetch(const struct options *options, const struct url *url, const struct request *request, struct reply *reply,
            millis deadline);

/* report.c */
/* Each fills `reason`, which has room for MAX_LINE bytes. */
void describe_unreachable(char *reason, const struct url *url, fault cause);
void describe_foreign_reply(char *reason, const struct url *url, int status);
void keep_failures_off_stdout(void);
__attribute__((format(printf, 1, 2))) void report_warning(const char *format, ...);
__attribute__((format(printf, 2, 3))) _Noreturn void fail(enum status status, const char *format, ...);

#endif
