/* One try at a node's ENC answer. */
#include "shim.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ENDLESS = 24 * 3600 * 1000 };

static _Noreturn void print_answer(const struct options *options, struct reply *reply) {
  fault cause = send_all(STDOUT_FILENO, reply->body, reply->length, now() + ENDLESS);
  if (!cause && close(STDOUT_FILENO) != 0) cause = strerror(errno);
  free(reply->body);
  if (cause) fail(UNAVAILABLE, "cannot write the answer to stdout (%s)", cause);
  if (reply->stale_seconds >= 0) {
    report_warning("the answer for %s is stale: the store last confirmed it %lld s ago", options->certname,
                   (long long)reply->stale_seconds);
  }
  exit(SUCCESS);
}

/* A refusal that every service would repeat is final. */
enum outcome try_to_classify(const struct options *options, const struct url *url, millis own_deadline, millis deadline,
                             char *reason) {
  (void)deadline;
  const struct request lookup = {
      .route = "/v1/enc/", .name = options->certname, .accept = "application/yaml", .proof = "X-Enc-Warnings"};
  struct reply reply = {0};
  fault cause = fetch(options, url, &lookup, &reply, own_deadline);
  if (cause) {
    describe_unreachable(reason, url, cause);
    return TRY_AGAIN;
  }
  if (!reply.ours) {
    describe_foreign_reply(reason, url, reply.status);
    return TRY_AGAIN;
  }
  if (reply.status == 200) print_answer(options, &reply);
  snprintf(reason, MAX_LINE, "%s", reply.body);
  free(reply.body);
  if (reply.status == 400) fail(USAGE, "%s", reason);
  if (reply.status == 404) fail(UNKNOWN_NODE, "%s", reason);
  if (reply.status == 422) fail(INVALID, "%s", reason);
  return reply.status == 401 || reply.status == 403 ? DENIED : TRY_AGAIN;
}
