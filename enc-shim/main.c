/* Tries each URL in turn until one gives a final answer or the time is up. */
#include "shim.h"

#include <poll.h>
#include <signal.h>
#include <string.h>

enum { FIRST_TIMEOUT = 2000, FIRST_PAUSE = 50, LONGEST_PAUSE = 500 };

static millis least(millis a, millis b) { return a < b ? a : b; }

int main(int argc, char **argv) {
  static struct options options;
  static char reason[MAX_LINE], latest[MAX_LINE];
  signal(SIGPIPE, SIG_IGN);
  read_options(&options, argc, argv);
  if (options.autosign) read_csr();
  attempt *const try_url = options.autosign ? try_to_sign : try_to_classify;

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
      denied[i] = try_url(&options, &options.urls[i], limit, deadline, latest) == DENIED;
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
