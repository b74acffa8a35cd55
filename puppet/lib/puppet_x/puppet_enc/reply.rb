# frozen_string_literal: true

require_relative 'error'

module PuppetX
  module PuppetEnc
    # One reply, read with as much HTTP as it takes to know that it is puppet-enc's and is whole.
    class Reply
      MAX_HEAD_BYTES = 16 * 1024
      MAX_BODY_BYTES = 64 * 1024 * 1024
      VERSION = 'HTTP/1.'
      NOT_HTTP = 'the reply is not HTTP'

      # `body` is nil unless the reply is evidently the service's own: a proxy's 404 must not pass for an unknown node.
      attr_reader :status, :body

      def initialize(connection)
        head, start = read_head(connection)
        @status = head[%r{\AHTTP/1\.\d (\d{3})(?!\d)}, 1]&.to_i or raise Unreachable, NOT_HTTP
        @headers = {}
        head.scan(/\r\n([^:\r\n]+):[ \t]*([^\r\n]*)/) do |name, value|
          @headers[name.downcase] = [*@headers[name.downcase], value.rstrip].join(', ')
        end
        @body = read_body(connection, start) if (answer? || refusal?) && length
      end

      # The answer's age, when the store could not confirm it.
      def stale_seconds
        number('x-enc-stale')
      end

      private

      def read_head(connection)
        received = String.new
        until (ending = received.index("\r\n\r\n"))
          raise Unreachable, "the reply's headers are over the limit of 16 KiB" if received.size > MAX_HEAD_BYTES

          received << connection.read
          raise Unreachable, NOT_HTTP unless VERSION.start_with?(received[0, VERSION.size])
        end
        [received[0, ending], received[(ending + 4)..]]
      end

      def read_body(connection, body)
        expected = length
        raise Unreachable, 'the reply is over the limit of 64 MiB' if expected > MAX_BODY_BYTES

        body << connection.read while body.bytesize < expected
        raise Unreachable, 'the reply is longer than its Content-Length' if body.bytesize > expected

        body.force_encoding(Encoding::UTF_8) if /\S/n.match?(body)
      end

      def answer?
        status == 200 && number('x-enc-warnings')
      end

      def refusal?
        status >= 400 && %r{\Atext/plain}i.match?(@headers['content-type']) &&
          /\Ano-store/i.match?(@headers['cache-control'])
      end

      # With no length, a cut reply would pass for a shorter classification.
      def length
        number('content-length') unless @headers.key?('transfer-encoding') || @headers.key?('content-encoding')
      end

      def number(name)
        @headers[name].to_i if /\A\d+\z/.match?(@headers[name])
      end
    end
  end
end
