/** What a track is for, where it is not the main picture or the ordinary sound. */
export type Purpose = 'description' | 'commentary' | 'signing' | 'dialogue' | 'alternate' | 'forced' | 'captions';
