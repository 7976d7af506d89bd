function text = from_utf8(bytes)
% Octave's native2unicode refuses an empty array.
  text = '';
  if ~isempty(bytes)
    text = native2unicode(bytes, 'UTF-8');
  end
end
