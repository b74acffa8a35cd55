/* Connecting, writing and reading, each bounded by a deadline. */
#include "shim.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

millis now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (millis)time.tv_sec * 1000 + time.tv_nsec / 1000000;
}

static bool only_delayed(void) { return errno == EINTR || errno == EAGAIN; }

static fault await(int fd, short event, millis deadline) {
  struct pollfd watched = {.fd = fd, .events = event};
  for (millis left; (left = deadline - now()) > 0;) {
    const int ready = poll(&watched, 1, (int)left);
    if (ready > 0) return NULL;
    if (ready < 0 && !only_delayed()) return strerror(errno);
  }
  return "no whole reply in time";
}

static fault establish(int fd, const struct sockaddr_storage *address, socklen_t size, millis deadline) {
  if (fcntl(fd, F_SETFL, O_NONBLOCK) != 0) return strerror(errno);
  if (connect(fd, (const struct sockaddr *)address, size) == 0) return NULL;
  if (errno != EINPROGRESS) return strerror(errno);
  fault cause = await(fd, POLLOUT, deadline);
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

fault send_all(int fd, const char *bytes, size_t length, millis deadline) {
  for (size_t sent = 0; sent < length;) {
    const ssize_t count = write(fd, bytes + sent, length - sent);
    fault cause = NULL;
    if (count >= 0) sent += (size_t)count;
    else cause = only_delayed() ? await(fd, POLLOUT, deadline) : strerror(errno);
    if (cause) return cause;
  }
  return NULL;
}

fault receive(int fd, void *buffer, size_t capacity, size_t *filled, millis deadline) {
  for (;;) {
    fault cause = await(fd, POLLIN, deadline);
    if (cause) return cause;
    const ssize_t count = read(fd, (char *)buffer + *filled, capacity - *filled);
    if (count == 0) return "the connection closed before the reply was whole";
    if (count < 0 && only_delayed()) continue;
    if (count < 0) return strerror(errno);
    *filled += (size_t)count;
    return NULL;
  }
}
