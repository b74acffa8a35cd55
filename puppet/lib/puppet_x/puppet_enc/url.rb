# frozen_string_literal: true

require_relative 'error'

module PuppetX
  module PuppetEnc
    # Where one service listens. An error never repeats the URL, which may hold a password.
    class Url
      UNIX = %r{\Aunix:(?://)?(?<socket>/[^\0]+)\z}.freeze
      HOST = /\[(?<host>[\h:.]+)\]|(?<host>[\w.-]+)/.freeze
      HTTP = %r{\A(?<scheme>https?)://(?<authority>(?:#{HOST})(?::(?<port>\d+))?)(?<prefix>/[\w/.~%+=:,@-]*)?\z}i.freeze
      MAX_SOCKET_BYTES = 107

      # `socket` is the path of a Unix socket, and `prefix` is what comes before /v1.
      attr_reader :socket, :host, :port, :authority, :prefix

      def initialize(text)
        @text = text
        return if parse_unix(UNIX.match(text)) || parse_http(HTTP.match(text))

        raise Error, "this is not the service's URL; use http://HOST:PORT, https://HOST:PORT or unix:/PATH"
      end

      def tls?
        @tls
      end

      # Whether the host is an IP address, and not a name.
      def address?
        /\A[\d.]+\z|:/.match?(host)
      end

      def to_s
        @text
      end

      private

      def parse_unix(parts)
        return false unless parts

        @socket = parts[:socket]
        @authority = 'localhost'
        @tls = false
        return true if @socket.bytesize <= MAX_SOCKET_BYTES

        raise Error, "the socket's path is over the limit of #{MAX_SOCKET_BYTES} bytes; use a shorter one"
      end

      def parse_http(parts)
        return false unless parts

        @tls = parts[:scheme].casecmp?('https')
        @host = parts[:host]
        @authority = parts[:authority]
        @prefix = parts[:prefix]&.sub(%r{/+\z}, '')
        @port = parts[:port]&.to_i || (@tls ? 443 : 80)
        @port.between?(1, 65_535)
      end
    end
  end
end
