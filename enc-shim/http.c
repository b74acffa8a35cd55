/* One request, and as much HTTP as it takes to know that the reply is puppet-enc's and is whole. */
#include "shim.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

enum { ABSENT = -1, MALFORMED = -2, MAX_MACHINE_NAME = 255 };

static const char NOT_HTTP[] = "the reply is not HTTP";

/* As src/base/machine-name.ts spells it. The service compares it with its own, to tell whose facts it has. */
static void get_machine_name(char name[static MAX_MACHINE_NAME + 1]) {
  if (gethostname(name, MAX_MACHINE_NAME) != 0) name[0] = '\0';
  name[MAX_MACHINE_NAME] = '\0';
  for (char *at = name; *(at += strspn(at, ALPHANUMERIC "_.-"));) *at = '_';
}

static fault send_request(int fd, const struct options *options, const struct url *url, const struct request *request,
                          millis deadline) {
  char head[2 * MAX_URL + MAX_CERTNAME + MAX_TOKEN + MAX_MACHINE_NAME + 512];
  char machine[MAX_MACHINE_NAME + 1], content[128] = "";
  get_machine_name(machine);
  if (request->csr) {
    snprintf(content, sizeof content, "Content-Type: application/x-pem-file\r\nContent-Length: %zu\r\n",
             request->csr_length);
  }
  const bool bearer = options->token[0] != '\0';
  const int length = snprintf(
      head, sizeof head,
      "%s %s%s%s HTTP/1.1\r\nHost: %s\r\nAccept: %s\r\nConnection: close\r\n%sX-Enc-Server: %s%s\r\n%s%s%s\r\n",
      request->csr ? "POST" : "GET", url->host[0] ? url->path : "", request->route, request->name, url->authority,
      request->accept, content, machine, url == &options->urls[0] ? "" : "; failover",
      bearer ? "Authorization: Bearer " : "", options->token, bearer ? "\r\n" : "");
  if (length < 0 || (size_t)length >= sizeof head) return "the request is too long";
  fault cause = send_all(fd, head, (size_t)length, deadline);
  return cause ? cause : send_all(fd, request->csr, request->csr_length, deadline);
}

/* The value of the first such header after `from`, up to the end of the head, or NULL. */
static const char *header(const char *from, const char *name) {
  const size_t length = strlen(name);
  while ((from = strstr(from, "\r\n"))) {
    from += 2;
    if (strncasecmp(from, name, length) == 0 && from[length] == ':') {
      return from + length + 1 + strspn(from + length + 1, " \t");
    }
  }
  return NULL;
}

static bool header_starts(const char *head, const char *name, const char *start) {
  const char *value = header(head, name);
  return value && strncasecmp(value, start, strlen(start)) == 0;
}

static int64_t number_header(const char *head, const char *name) {
  const char *value = header(head, name);
  if (!value) return ABSENT;
  const size_t digits = strspn(value, DIGITS);
  const char after = value[digits + strspn(value + digits, " \t")];
  return digits == 0 || after != '\r' || header(value, name) ? MALFORMED : strtoll(value, NULL, 10);
}

/* Fills `head` until the blank line, where it ends the string. The body starts at `*body_at`. */
static fault receive_head(int fd, char *head, size_t *filled, size_t *body_at, millis deadline) {
  static const char VERSION[] = "HTTP/1.";
  for (;;) {
    fault cause = receive(fd, head, MAX_HEAD, filled, deadline);
    if (cause) return cause;
    head[*filled] = '\0';
    if (strncmp(head, VERSION, *filled < strlen(VERSION) ? *filled : strlen(VERSION)) != 0) return NOT_HTTP;
    char *end = strstr(head, "\r\n\r\n");
    if (end) {
      end[2] = '\0';
      *body_at = (size_t)(end - head) + 4;
      return NULL;
    }
    if (strlen(head) < *filled) return NOT_HTTP;
    if (*filled == MAX_HEAD) return "the reply's headers are over the limit of 16 KiB";
  }
}

static fault receive_reply(int fd, const char *proof, struct reply *reply, millis deadline) {
  char head[MAX_HEAD + 1];
  size_t filled = 0, body_at = 0;
  fault cause = receive_head(fd, head, &filled, &body_at, deadline);
  if (cause) return cause;
  if (strlen(head) < strlen("HTTP/1.1 200") || head[8] != ' ' || strspn(head + 9, DIGITS) != 3) return NOT_HTTP;
  reply->status = atoi(head + 9);
  reply->stale_seconds = number_header(head, "X-Enc-Stale");

  /* With no length, a cut reply would pass for a shorter classification. */
  const int64_t length = number_header(head, "Content-Length");
  const bool answer = reply->status == 200 && (!proof || number_header(head, proof) >= 0);
  const bool refusal = reply->status >= 400 && header_starts(head, "Content-Type", "text/plain") &&
                       header_starts(head, "Cache-Control", "no-store");
  if (!(answer || refusal) || length < 0 || header(head, "Transfer-Encoding") || header(head, "Content-Encoding")) {
    return NULL;
  }
  if (length > MAX_BODY) return "the reply is over the limit of 64 MiB";
  reply->length = (size_t)length;
  filled -= body_at;
  if (filled > reply->length) return "the reply is longer than its Content-Length";

  reply->body = calloc(reply->length + 1, 1);
  if (!reply->body) return "out of memory";
  memcpy(reply->body, head + body_at, filled);
  while (!cause && filled < reply->length) cause = receive(fd, reply->body, reply->length, &filled, deadline);
  /* Puppet reads blank output as "no such node". */
  reply->ours = !cause && reply->body[strspn(reply->body, SPACES)] != '\0';
  if (!reply->ours) free(reply->body);
  return cause;
}

fault fetch(const struct options *options, const struct url *url, const struct request *request, struct reply *reply,
            millis deadline) {
  int fd;
  fault cause = connect_to(url, &fd, deadline);
  if (cause) return cause;
  cause = send_request(fd, options, url, request, deadline);
  if (!cause) cause = receive_reply(fd, request->proof, reply, deadline);
  close(fd);
  return cause;
}
