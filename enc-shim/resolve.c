/* From a URL to socket addresses. */
#include "shim.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

/*
 * A static glibc program loads the name-service modules that nsswitch.conf lists, and can crash in them. From 2.34
 * /etc/hosts and DNS are built in, so a static shim keeps to those two. An older glibc is linked dynamically.
 */
#if defined(STATIC_LINK) && defined(__GLIBC__)
#if !__GLIBC_PREREQ(2, 34)
#error "this glibc cannot look names up safely in a static program"
#endif
#include <nss.h>
static void avoid_modules(void) { __nss_configure_lookup("hosts", "files dns"); }
#else
static void avoid_modules(void) {}
#endif

static void add(struct addresses *found, const void *address, socklen_t size) {
  if (found->count == MAX_ADDRESSES) return;
  memcpy(&found->each[found->count], address, size);
  found->sizes[found->count++] = size;
}

static bool add_literal(struct addresses *found, const char *host, uint16_t port) {
  struct sockaddr_in v4 = {.sin_family = AF_INET, .sin_port = htons(port)};
  struct sockaddr_in6 v6 = {.sin6_family = AF_INET6, .sin6_port = htons(port)};
  if (inet_pton(AF_INET, host, &v4.sin_addr) == 1) add(found, &v4, sizeof v4);
  else if (inet_pton(AF_INET6, host, &v6.sin6_addr) == 1) add(found, &v6, sizeof v6);
  else return false;
  return true;
}

static _Noreturn void look_up_in_child(const struct url *url, struct addresses *found, int output, millis deadline) {
  const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
  struct addrinfo *list;
  char port[8];
  snprintf(port, sizeof port, "%d", url->port);
  avoid_modules();
  if (getaddrinfo(url->host, port, &hints, &list) == 0) {
    for (; list; list = list->ai_next) add(found, list->ai_addr, list->ai_addrlen);
  }
  _exit(send_all(output, (const char *)found, sizeof *found, deadline) != NULL);
}

/* getaddrinfo takes no deadline, so it runs in a child that can be abandoned. */
static fault look_up(const struct url *url, struct addresses *found, millis deadline) {
  int ends[2];
  if (pipe(ends) != 0) return strerror(errno);
  const pid_t child = fork();
  if (child == 0) look_up_in_child(url, found, ends[1], deadline);
  fault cause = child < 0 ? strerror(errno) : NULL;
  close(ends[1]);
  for (size_t filled = 0; !cause && filled < sizeof *found;) {
    if (receive(ends[0], found, sizeof *found, &filled, deadline)) cause = "the look-up of its name did not finish";
  }
  close(ends[0]);
  if (child > 0 && waitpid(child, NULL, WNOHANG) == 0) {
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
  }
  return cause || found->count > 0 ? cause : "its name was not found";
}

fault resolve(const struct url *url, struct addresses *found, millis deadline) {
  memset(found, 0, sizeof *found);
  if (url->host[0] == '\0') {
    struct sockaddr_un local = {.sun_family = AF_UNIX};
    memcpy(local.sun_path, url->path, sizeof local.sun_path);
    add(found, &local, sizeof local);
  } else if (strcasecmp(url->host, "localhost") == 0) {
    add_literal(found, "127.0.0.1", url->port);
    add_literal(found, "::1", url->port);
  } else if (!add_literal(found, url->host, url->port)) {
    return look_up(url, found, deadline);
  }
  return NULL;
}
