function [stream, out] = rkm_stream(action, stream, varargin)
% RKM_STREAM  Take records in any number and order. This one simply keeps them all.
%   If your code has no stream, let this function call error('rkm:unsupported', 'no streams').

switch action
    case 'open'  % f, M, K_H, K_Phi, conjugate, disturbance
        stream = struct('model', {varargin}, 'v', [], 'y', []);
    case 'update'  % v and y, one record per row
        stream.v = [stream.v; varargin{1}];
        stream.y = [stream.y; varargin{2}];
    case 'result'
        out = rkm_estimate(stream.v, stream.y, stream.model{:});
    case 'merge'  % another stream
        stream = rkm_stream('update', stream, varargin{1}.v, varargin{1}.y);
    case 'reset'
        stream = rkm_stream('open', [], stream.model{:});
end
end
