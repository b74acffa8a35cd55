/* From a URL to a connected socket, within a deadline. */
#include "shim.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

static fault establish(int fd, const struct sockaddr_storage *address, socklen_t size, millis deadline) {
  if (fcntl(fd, F_SETFL, O_NONBLOCK) != 0) return strerror(errno);
  if (connect(fd, (const struct sockaddr *)address, size) == 0) return NULL;
  if (errno != EINPROGRESS) return strerror(errno);
  fault cause = wait_for(fd, POLLOUT, deadline);
  if (cause) return cause;
  int error;
  socklen_t error_size = sizeof error;
  if (getsockopt(fd, SOL_SOCKET, SO_ERROR, &error, &error_size) != 0) return strerror(errno);
  return error ? strerror(error) : NULL;
}

fault connect_to(const struct url *url, int *fd, millis deadline) {
  struct addresses found;
  fault first = resolve(url, &found, deadline);
  if (first) return first;
  for (int i = 0; i < found.count; i++) {
    /* An address that drops packets leaves time for the rest. */
    const millis limit = now() + (deadline - now()) / (found.count - i);
    *fd = socket(found.each[i].ss_family, SOCK_STREAM, 0);
    fault cause = *fd < 0 ? strerror(errno) : establish(*fd, &found.each[i], found.sizes[i], limit);
    if (!cause) return NULL;
    if (*fd >= 0) close(*fd);
    if (!first) first = cause;
  }
  return first;
}
