function answer = answer_of(reply)
% The decoded answer, or the service's refusal as an error.
  isJson = strncmp(reply.text, '{', 1);
  if isJson
    answer = jsondecode(reply.text);
  end
  if isJson && reply.status < 300
    return;
  end
  message = sprintf('%s answered %d, which is not Slotwise''s answer', reply.url, reply.status);
  if isJson && isfield(answer, 'detail')
    message = answer.detail;
  end
  if ~isempty(regexp(message, '\[\d+\]|slot \d', 'once'))
    message = [message, ' (the service counts from 0)'];
  end
  error('slotwise:refused', '%s', message);
end
