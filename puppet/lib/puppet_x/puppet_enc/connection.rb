# frozen_string_literal: true

require 'openssl'
require 'socket'
require_relative 'deadline'
require_relative 'error'

module PuppetX
  module PuppetEnc
    # A connection to a service, on which nothing waits past a deadline.
    class Connection
      CHUNK_BYTES = 64 * 1024
      FAULTS = [SystemCallError, IOError, SocketError, OpenSSL::SSL::SSLError].freeze
      WAITS = %i[wait_readable wait_writable].freeze

      # `tls` is nil for a URL that has none.
      def self.open(url, tls, deadline)
        connection = new(deadline)
        connection.connect(url, tls)
        yield connection
      rescue *FAULTS => e
        raise Unreachable, e.message
      ensure
        connection.close
      end

      def initialize(deadline)
        @deadline = deadline
      end

      def connect(url, tls)
        url.socket ? connect_unix(url.socket) : connect_tcp(url)
        @stream = @socket
        return unless tls

        @stream = tls.wrap(@socket, url)
        when_ready { @stream.connect_nonblock(exception: false) }
        @stream.post_connection_check(url.host)
      end

      def write(bytes)
        sent = 0
        while sent < bytes.bytesize
          sent += when_ready { @stream.write_nonblock(bytes.byteslice(sent, CHUNK_BYTES), exception: false) }
        end
      end

      # At least one byte.
      def read
        when_ready { @stream.read_nonblock(CHUNK_BYTES, exception: false) } ||
          raise(Unreachable, 'the connection closed before the reply was whole')
      end

      def close
        @socket&.close
      rescue *FAULTS
        nil
      end

      private

      def when_ready(deadline = @deadline)
        loop do
          raise Unreachable, 'timed out' if deadline.left.zero?

          result = yield
          return result unless WAITS.include?(result)

          readers, writers = result == :wait_readable ? [[@socket], nil] : [nil, [@socket]]
          IO.select(readers, writers, nil, deadline.left)
        end
      end

      # JRuby reports every failure here as an unknown name, so the cause is found afterwards.
      def connect_unix(path)
        connect_to(:UNIX, Socket.sockaddr_un(path), @deadline)
      rescue SocketError
        raise File.stat(path).writable? ? Errno::ECONNREFUSED : Errno::EACCES
      end

      # An address that drops packets leaves time for the rest.
      def connect_tcp(url)
        addresses = url.address? ? [url.host] : resolve(url.host)
        addresses.each_with_index do |address, tried|
          deadline = Deadline.new(@deadline.left / (addresses.size - tried))
          break connect_to(address.include?(':') ? :INET6 : :INET, Socket.sockaddr_in(url.port, address), deadline)
        rescue Unreachable, *FAULTS
          raise if tried == addresses.size - 1

          close
        end
        @socket.setsockopt(Socket::IPPROTO_TCP, Socket::TCP_NODELAY, 1)
      end

      def connect_to(family, address, deadline)
        @socket = Socket.new(family, :STREAM)
        when_ready(deadline) { @socket.connect_nonblock(address, exception: false) }
      rescue Errno::EISCONN
        nil
      end

      # The system's resolver cannot be interrupted, so a thread waits for it.
      def resolve(host)
        thread = Thread.new do
          Addrinfo.getaddrinfo(host, nil, nil, :STREAM).map(&:ip_address).uniq
        rescue *FAULTS => e
          e
        end
        raise Unreachable, 'its name was not resolved in time' unless thread.join(@deadline.left)

        thread.value.is_a?(Exception) ? raise(thread.value) : thread.value
      end
    end
  end
end
