# frozen_string_literal: true

require_relative 'connection'
require_relative 'deadline'
require_relative 'error'
require_relative 'reply'

module PuppetX
  module PuppetEnc
    # One lookup, by the contract of enc-shim: it tries each URL in turn until one gives a final answer or time is up.
    class Client
      FIRST_TIMEOUT = 2.0
      FIRST_PAUSE = 0.05
      LONGEST_PAUSE = 0.5
      CERTNAME = /\A(?!.*\.\.)\w[\w.@+=:,~-]{0,254}\z/.freeze
      # Every service would repeat these, so no other is tried.
      VERDICTS = { 400 => Error, 404 => UnknownNode, 413 => Error, 422 => Error }.freeze
      # A service that sends one of these is not asked again.
      DENIALS = [401, 403].freeze

      def initialize(settings)
        @settings = settings
        @urls = settings.urls.dup
        @deadline = Deadline.new(settings.timeout)
      end

      # Returns the Reply that holds the whole YAML answer, or raises an Error with the reason.
      def classify(certname, json)
        check(certname)
        @token = @settings.token
        with_failover { |url, deadline| post(url, certname, json, deadline) }
      end

      private

      def check(certname)
        return if CERTNAME.match?(certname.b)

        raise Error, "#{certname[0, 80].inspect} is not a certname: use up to 255 letters, digits, dots, hyphens " \
                     'and underscores, starting with a letter or a digit'
      end

      def with_failover(&exchange)
        round = 0
        until (reply = try_each_url(round, &exchange))
          pause = [FIRST_PAUSE * (2**round), LONGEST_PAUSE].min
          raise Error, @reason if @urls.empty? || @deadline.left <= pause

          sleep(pause)
          round = [round + 1, 16].min
        end
        reply
      end

      def try_each_url(round)
        @urls.dup.each do |url|
          break if round.positive? && @deadline.passed?

          reply = judge(url, yield(url, deadline_in(round)))
          return reply if reply.is_a?(Reply)

          # A retry that the deadline cut short says less than the failure before it.
          @reason = reply if round.zero? || !@deadline.passed?
        end
        nil
      end

      # A frozen service must leave time for the others, and a slow one gets longer in each round.
      def deadline_in(round)
        return @deadline if @urls.one?

        Deadline.new([FIRST_TIMEOUT * (2**round), @settings.timeout / @settings.urls.size, @deadline.left].min)
      end

      # Returns the reply if it is an answer, and otherwise the reason to try again. A verdict is raised.
      def judge(url, reply)
        if reply.is_a?(Unreachable)
          return "the service at #{url} cannot be reached (#{reply.message}); " \
                 "start `puppet-enc serve`, or check #{@settings.path}"
        end
        unless reply.body
          return "#{url} answered #{reply.status}, which is not a reply from puppet-enc; " \
                 "check #{@settings.path} and any proxy"
        end
        raise VERDICTS[reply.status], reply.body if VERDICTS.key?(reply.status)

        @urls.delete(url) if DENIALS.include?(reply.status)
        reply.status == 200 ? reply : reply.body
      end

      def post(url, certname, json, deadline)
        Connection.open(url, url.tls? ? @settings.tls : nil, deadline) do |connection|
          send_request(connection, head(url, certname, json) + json.b)
          Reply.new(connection)
        end
      rescue Unreachable => e
        e
      end

      # A service may refuse a request and close before it has read the body. Its reply then holds the reason.
      def send_request(connection, request)
        connection.write(request)
      rescue *Connection::FAULTS
        nil
      end

      def head(url, certname, json)
        [
          "POST #{url.prefix}/v1/enc/#{certname} HTTP/1.1",
          "Host: #{url.authority}",
          'Accept: application/yaml',
          'Content-Type: application/json',
          "Content-Length: #{json.bytesize}",
          'Connection: close',
          *("Authorization: Bearer #{@token}" if @token),
          "\r\n"
        ].join("\r\n").b
      end
    end
  end
end
