# frozen_string_literal: true

require 'openssl'
require 'socket'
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
        @stream = @socket = socket_for(url)
        return unless tls

        @stream = tls.wrap(@socket, url.host)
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

      def when_ready
        loop do
          raise Unreachable, 'timed out' if @deadline.left.zero?

          result = yield
          return result unless WAITS.include?(result)

          readers, writers = result == :wait_readable ? [[@socket], nil] : [nil, [@socket]]
          IO.select(readers, writers, nil, @deadline.left)
        end
      end

      # Neither resolving a name nor joining a frozen service's full queue can be interrupted, so a thread does it.
      def socket_for(url)
        thread = Thread.new do
          url.socket ? UNIXSocket.new(url.socket) : tcp_socket(url)
        rescue *FAULTS => e
          e
        end
        return thread.value.is_a?(Exception) ? raise(thread.value) : thread.value if thread.join(@deadline.left)

        Thread.new { thread.value.close if thread.value.is_a?(IO) }
        raise Unreachable, 'timed out'
      end

      def tcp_socket(url)
        socket = TCPSocket.new(url.host, url.port)
        socket.setsockopt(Socket::IPPROTO_TCP, Socket::TCP_NODELAY, 1)
        socket
      end
    end
  end
end
