function text = config_text(reply)
% A cell's config as the service wrote it. Decoding would rename slices, and round the last digit of some numbers.
  found = regexp(reply.text, '"config":(\{.*\}),"nextSlot":\d', 'tokens', 'once');
  text = found{1};
end
