# frozen_string_literal: true

module PuppetX
  module PuppetEnc
    # Why a node cannot be classified. The agent shows it, so it is one line of printable UTF-8.
    class Error < StandardError
      UNPRINTABLE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/.freeze

      def initialize(message)
        super(message.dup.force_encoding(Encoding::UTF_8).scrub('?').strip.gsub(UNPRINTABLE, '?'))
      end
    end

    # The service has no classification for the node.
    class UnknownNode < Error; end

    # A connection that could not be made, or that did not carry a whole HTTP reply in time.
    class Unreachable < Error; end
  end
end
