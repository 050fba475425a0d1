namespace LabelFs.Policy;

/// <summary>The user and group that own an object.</summary>
public readonly record struct Ownership(uint Uid, uint Gid);
