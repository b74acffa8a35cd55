/* One try at the decision on a certificate request. Exit status 0 tells the CA to sign. */
#include "shim.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char SIGN[] = "{\"sign\":true}";

static char csr[MAX_CSR + 1];
static size_t csr_length;

void read_csr(void) {
  csr_length = fread(csr, 1, sizeof csr, stdin);
  if (ferror(stdin)) fail(USAGE, "cannot read the certificate request from standard input (%s)", strerror(errno));
  if (csr_length > MAX_CSR) fail(INVALID, "standard input is over the limit of %d bytes; make it smaller", MAX_CSR);
}

/* As src/base/failure.ts maps them. */
static enum status status_of_refusal(int status) {
  if (status == 404) return UNKNOWN_NODE;
  if (status == 409 || status == 412 || status == 413 || status == 422) return INVALID;
  return status == 403 || status >= 500 ? UNAVAILABLE : USAGE;
}

/*
 * An enrolment token is single-use, so the request goes only to a service that has just shown itself alive, gets all
 * the time that is left, and is sent again only after the service's own 503 or 401.
 */
enum outcome try_to_sign(const struct options *options, const struct url *url, millis own_deadline, millis deadline,
                         char *reason) {
  const struct request probe = {.route = "/healthz", .name = "", .accept = "text/plain"};
  struct reply alive = {0};
  fault cause = fetch(options, url, &probe, &alive, own_deadline);
  if (alive.ours) free(alive.body);
  if (cause) describe_unreachable(reason, url, cause);
  else if (alive.status >= 500) describe_foreign_reply(reason, url, alive.status);
  if (cause || alive.status >= 500) return TRY_AGAIN;

  const struct request question = {
      .route = "/v1/autosign/", .name = options->certname, .accept = "text/plain", .csr = csr, .csr_length = csr_length};
  struct reply reply = {0};
  cause = fetch(options, url, &question, &reply, deadline);
  const bool sign = reply.ours && reply.length == strlen(SIGN) && strcmp(reply.body, SIGN) == 0;
  const bool refused = reply.ours && reply.status != 200;
  if (cause) describe_unreachable(reason, url, cause);
  else if (refused) snprintf(reason, MAX_LINE, "%s", reply.body);
  else describe_foreign_reply(reason, url, reply.status);
  if (reply.ours) free(reply.body);

  if (!refused && sign) exit(SUCCESS);
  if (!refused) fail(UNAVAILABLE, "%s", reason);
  if (reply.status == 503) return TRY_AGAIN;
  if (reply.status == 401) return DENIED;
  fail(status_of_refusal(reply.status), "%s", reason);
}
