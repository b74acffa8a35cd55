# frozen_string_literal: true

require_relative 'error'

module PuppetX
  module PuppetEnc
    # Reads a small file as editors save it: in UTF-8, UTF-16 or UTF-32, with or without a byte order mark.
    module TextFile
      MAX_BYTES = 1024 * 1024

      # These files start with a mark or with an ASCII character, so their first bytes tell the encoding.
      WIDE_ENCODINGS = {
        Encoding::UTF_32BE => /\A\x00\x00/n,
        Encoding::UTF_32LE => /\A..\x00\x00/mn,
        Encoding::UTF_16BE => /\A(?:\xFE\xFF|\x00)/n,
        Encoding::UTF_16LE => /\A(?:\xFF\xFE|.\x00)/mn
      }.freeze

      def self.read(path)
        stat = File.stat(path)
        raise Error, "#{path} is not a file of up to 1 MiB; check the path" if !stat.file? || stat.size > MAX_BYTES

        bytes = File.binread(path)
        encoding, = WIDE_ENCODINGS.find { |_, start| start.match?(bytes) }
        text = bytes.force_encoding(encoding || Encoding::UTF_8).scrub.encode(Encoding::UTF_8)
        text.sub(/\A\uFEFF+/, '')
      end
    end
  end
end
