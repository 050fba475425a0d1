namespace LabelFs.Policy;

/// <summary>The Unix credentials behind a request.</summary>
public interface IIdentity
{
    uint Uid { get; }

    bool IsSuperuser { get; }

    /// <summary>Counts supplementary groups. May be slow, so it is asked only when the answer matters.</summary>
    bool InGroup(uint gid);
}
