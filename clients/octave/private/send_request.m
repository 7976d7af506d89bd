function [reply, radio] = send_request(radio, method, path, body)
% Sends a request that is safe to repeat, to each replica in turn. The reply has a url, a status and a text.
  headers = {};
  if ~isempty(radio.apiKey)
    headers = {['Authorization: Bearer ', radio.apiKey]};
  end
  request = struct('method', method, 'path', path, 'headers', {headers}, 'timeoutSeconds', radio.timeoutSeconds);
  request.body = uint8([]);
  if ~isempty(body)
    request.body = unicode2native(body, 'UTF-8');
  end
  started = tic();
  tries = 0;
  while true
    tries = tries + 1;
    reply.url = radio.urls{1};
    if strcmp(radio.transport, 'java') && ~strncmpi(reply.url, 'https:', 6)
      [reply.status, reply.text] = over_socket(reply.url, request);
    else
      [reply.status, reply.text] = over_curl(reply.url, request);
    end
    hasTriedAll = tries >= numel(radio.urls);
    if ~any(reply.status == [0, 502:504]) || (hasTriedAll && toc(started) > radio.retrySeconds)
      break;
    end
    radio.urls = radio.urls([2:end, 1]);
    pause(0.1 * hasTriedAll);
  end
  if reply.status == 0
    error('slotwise:unreachable', 'no answer from Slotwise at %s (%s); is it running?', reply.url, reply.text);
  end
end
