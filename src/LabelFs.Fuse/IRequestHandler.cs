using LabelFs.Linux;

namespace LabelFs.Fuse;

/// <summary>Serves the requests of one worker thread, so it may keep state from one to the next.</summary>
public interface IRequestHandler
{
    /// <summary>Serves the worker's current request. It does not throw.</summary>
    Errno Handle();
}
