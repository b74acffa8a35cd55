# frozen_string_literal: true

module PuppetX
  module PuppetEnc
    # A moment on the monotonic clock.
    class Deadline
      def initialize(seconds)
        @at = now + seconds
      end

      # In seconds, and never below zero.
      def left
        [@at - now, 0].max
      end

      # Timers may fire a little early.
      def passed?
        left < 0.01
      end

      private

      def now
        Process.clock_gettime(Process::CLOCK_MONOTONIC)
      end
    end
  end
end
