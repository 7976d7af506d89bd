function [status, text] = over_socket(url, request)
% One request on a connection that all cells of a service share. Status 0 is a failure, with its cause.
  persistent urls links
  at = find(strcmp(urls, url));
  if isempty(at)
    at = numel(urls) + 1;
    urls{at} = url;
    links{at} = [];
  end
  % The service closes a connection that was idle, so one that fails after it has served is opened again at once.
  for isFresh = unique([isempty(links{at}), true])
    % It is put back only after a whole answer, so that an interrupted call cannot leave half of one for the next.
    link = links{at};
    links{at} = [];
    try
      if isFresh
        link = connect(url, request.timeoutSeconds);
      end
      [status, text, isKept] = converse(link, request);
    catch failure
      [status, text, isKept] = deal(0, strtok(failure.message, newline), false);
    end
    if isKept
      links{at} = link;
    elseif ~isempty(link)
      link.socket.close();
    end
    if status > 0
      return;
    end
  end
end

function link = connect(url, timeoutSeconds)
  parsed = javaObject('java.net.URL', ['http://', regexprep(url, '^http://', '', 'ignorecase')]);
  port = parsed.getPort();
  link.host = char(parsed.getAuthority());
  link.prefix = char(parsed.getPath());
  link.socket = javaObject('java.net.Socket');
  address = javaObject('java.net.InetSocketAddress', char(parsed.getHost()), int32(port + 81 * (port < 0)));
  link.socket.connect(address, int32(1000 * timeoutSeconds));
  link.socket.setTcpNoDelay(true);
  link.out = javaObject('java.io.DataOutputStream', link.socket.getOutputStream());
  % One character to a byte, so that Content-Length counts them.
  link.in = javaObject('java.util.Scanner', link.socket.getInputStream(), 'ISO-8859-1');
end

function [status, text, isKept] = converse(link, request)
  lines = [{[request.method, ' ', link.prefix, request.path, ' HTTP/1.1'], ['Host: ', link.host], ...
            sprintf('Content-Length: %d', numel(request.body))}, request.headers];
  bytes = [unicode2native([sprintf('%s\r\n', lines{:}), char([13, 10])], 'UTF-8'), request.body];
  link.socket.setSoTimeout(int32(1000 * request.timeoutSeconds));
  try
    link.out.write(typecast(bytes, 'int8'), int32(0), int32(numel(bytes)));
  catch
    % A body over the limit is refused before it has all been sent, and that answer is worth reading.
  end
  head = take(link, '.*?\r\n\r\n', 65536);
  status = str2double(head(10:12));
  count = regexpi(head, '\ncontent-length: *(\d+)', 'tokens', 'once');
  if strncmp(head, 'HTTP/1.', 7) && ~isempty(count)
    text = take_bytes(link, str2double(count{1}));
  elseif ~isempty(regexpi(head, '\ntransfer-encoding: *chunked', 'once'))
    text = take_chunks(link);
  else
    error('slotwise:unreachable', 'its answer has no length');
  end
  if any(text > 127)
    text = from_utf8(unicode2native(text, 'ISO-8859-1'));
  end
  isKept = isempty(regexpi(head, '\nconnection: *close', 'once'));
end

function text = take_chunks(link)
  text = '';
  count = 1;
  while count > 0
    count = sscanf(take(link, '.*?\r\n', 1024), '%x', 1);
    text = [text, take_bytes(link, count)];
    take_bytes(link, 2);
  end
end

function text = take_bytes(link, count)
  text = '';
  if count > 0
    text = take(link, sprintf('.{%d}', count), count);
  end
end

function text = take(link, pattern, most)
  text = char(link.in.findWithinHorizon(['(?s)\G', pattern], int32(most)));
  if isempty(text)
    error('slotwise:unreachable', 'the connection closed or timed out');
  end
end
