/* Tries each URL in turn until one gives a final answer or the time is up. */
#include "shim.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FIRST_TIMEOUT = 2000, FIRST_PAUSE = 50, LONGEST_PAUSE = 500, ENDLESS = 24 * 3600 * 1000 };

enum attempt { TRY_AGAIN, DENIED };

static millis least(millis a, millis b) { return a < b ? a : b; }

static _Noreturn void print_answer(const struct options *options, struct reply *reply) {
  fault cause = send_all(STDOUT_FILENO, reply->body, reply->length, now() + ENDLESS);
  if (!cause && close(STDOUT_FILENO) != 0) cause = strerror(errno);
  free(reply->body);
  if (cause) fail(UNAVAILABLE, "cannot write the answer to stdout (%s)", cause);
  if (reply->stale_seconds >= 0) {
    report_warning("the answer for %s is stale: the store last confirmed it %lld s ago", options->certname,
                   (long long)reply->stale_seconds);
  }
  exit(CLASSIFIED);
}

/* Exits on a final answer, which every service would repeat. Otherwise fills `reason`. */
static enum attempt try_url(const struct options *options, const struct url *url, millis deadline, char *reason) {
  struct reply reply = {0};
  fault cause = fetch(options, url, &reply, deadline);
  if (cause) {
    snprintf(reason, MAX_LINE, "the service at %s cannot be reached (%s); start `puppet-enc serve`, or set --url",
             url->text, cause);
    return TRY_AGAIN;
  }
  if (!reply.ours) {
    snprintf(reason, MAX_LINE, "%s answered %d, which is not a reply from puppet-enc; check --url and any proxy",
             url->text, reply.status);
    return TRY_AGAIN;
  }
  if (reply.status == 200) print_answer(options, &reply);
  snprintf(reason, MAX_LINE, "%s", reply.body);
  free(reply.body);
  if (reply.status == 400) fail(USAGE, "%s", reason);
  if (reply.status == 404) fail(UNKNOWN_NODE, "%s", reason);
  if (reply.status == 422) fail(INVALID_DOCUMENT, "%s", reason);
  return reply.status == 401 || reply.status == 403 ? DENIED : TRY_AGAIN;
}

int main(int argc, char **argv) {
  static struct options options;
  static char reason[MAX_LINE], latest[MAX_LINE];
  signal(SIGPIPE, SIG_IGN);
  read_options(&options, argc, argv);

  const millis deadline = now() + options.timeout;
  bool denied[MAX_URLS] = {false};
  int left = options.url_count;
  /* A frozen service must leave time for the others, and a slow one gets longer in each round. */
  const millis share = options.timeout / left;
  millis timeout = least(FIRST_TIMEOUT, share), pause_ms = FIRST_PAUSE;

  for (bool first_round = true;; first_round = false) {
    for (int i = 0; i < options.url_count && (first_round || now() < deadline); i++) {
      if (denied[i]) continue;
      const millis limit = left == 1 ? deadline : least(now() + timeout, deadline);
      denied[i] = try_url(&options, &options.urls[i], limit, latest) == DENIED;
      if (denied[i]) left--;
      /* A retry that the deadline cut short says less than the failure before it. */
      if (first_round || now() < deadline) strcpy(reason, latest);
    }
    if (left == 0 || now() + pause_ms >= deadline) fail(UNAVAILABLE, "%s", reason);
    poll(NULL, 0, (int)pause_ms);
    pause_ms = least(pause_ms * 2, LONGEST_PAUSE);
    timeout = least(timeout * 2, share);
  }
}
