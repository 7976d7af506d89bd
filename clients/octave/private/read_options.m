function options = read_options(options, pairs)
% Overrides the defaults by name-value pairs, and refuses a name that is not among them.
  if mod(numel(pairs), 2) == 1
    error('slotwise:input', 'options come in name-value pairs');
  end
  pairs = as_chars(pairs);
  names = fieldnames(options);
  for i = 1:2:numel(pairs)
    match = strcmpi(names, pairs{i});
    if ~any(match)
      error('slotwise:input', 'there is no option %s; the options are %s', num2str(pairs{i}), strjoin(names.', ', '));
    end
    options.(names{match}) = pairs{i + 1};
  end
end
